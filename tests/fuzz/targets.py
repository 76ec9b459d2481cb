"""What is fuzzed. A target takes bytes, and only InputError may escape from it."""

from tests.fuzz import links, recordings, settings, stored

TARGETS = {
    "deframer": links.DeframerTarget,
    "native": links.NativeTarget,
    "arinc429": links.Arinc429Target,
    "mavlink": links.MavlinkTarget,
    "bundle": stored.BundleTarget,
    "journal": stored.JournalTarget,
    "download": stored.DownloadTarget,
    "sealed": stored.SealedTarget,
    "settings": settings.SettingsTarget,
    "text": recordings.TextTarget,
    "dialects": recordings.DialectsTarget,
    "sheets": recordings.SheetsTarget,
    "sequences": recordings.SequencesTarget,
    "rpc3": recordings.Rpc3Target,
    "arinc717": recordings.Arinc717Target,
    "dataflash": recordings.DataflashTarget,
    "tlog": recordings.TlogTarget,
}

if __name__ == "__main__":
    print(*TARGETS)
