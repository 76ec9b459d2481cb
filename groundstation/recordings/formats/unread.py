"""Formats that are known and not read, each with what to bring instead."""

import re
import struct

from onboard.shell.errors import InputError

_UNPACK = "unpack it, or pack it as gzip or zip"
_DECODE = "decode its parameters and export them as CSV, MAT, HDF5 or MDF"
_KNOWN = [
    (rb"MULTI_STREAM_FILE_VER", "a Dewesoft recording", "export it as MDF, MAT, UFF or RPC-III"),
    (rb"\|CF,\d,", "an imc FAMOS recording", "export it as MAT, MDF or CSV"),
    (rb".{8}\x51\xed\xa7\xa0", "a SoMat SIE recording", "export it as RPC-III, MAT or CSV"),
    (rb"TDSh", "the index of a TDMS file", "give the .tdms file beside it"),
    (rb"DIAEXTENDED|.{0,200}<usi:tdm", "a DIAdem header", "save the data as TDMS"),
    (rb"<\?xml.{0,200}<atfx_file", "an ASAM ODS (ATFX) header", "export the data as MDF or UFF"),
    (rb"LOGG.\0\0\0", "a Vector BLF bus log", _DECODE),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d"
        rb"|\n\r\r\n.{4}(?:\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)",
        "a network capture (pcap), as of IENA or iNET-X",
        _DECODE,
    ),
    (rb"#ROSBAG V|\x89MCAP", "a ROS bag or MCAP file", "export its topics as CSV or Parquet"),
    (rb"H Product:Blackbox", "a Blackbox flight log", "convert it to CSV with blackbox_decode"),
    (rb"FMT, ?128, ?89, ?FMT", "an ArduPilot log as text", "give the .bin file that it came from"),
    (rb"CDF[\x01\x02\x05]", "a classic netCDF file", "convert it with nccopy -k nc4"),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", "convert it with h4toh5"),
    (rb"(?:RIFF|RF64).{4}WAVE", "a WAV file", "export it with its scale as UFF, MAT or CSV"),
    (rb"SQLite format 3\0", "an SQLite database", "export the table as CSV"),
    (rb"ARROW1\0\0", "an Arrow or Feather file", "save it as Parquet"),
    (rb"\x93NUMPY", "a NumPy array", "save it as CSV with column names"),
    (rb"%PDF-", "a PDF document", "ask for the data as CSV"),
    (rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07", "a 7-Zip or RAR archive", _UNPACK),
    (rb"\xfd7zXZ\0|BZh\d1AY&SY|\x28\xb5\x2f\xfd", "compressed with xz, bzip2 or zstd", _UNPACK),
]


def refuse_known(content: bytes, source: str) -> None:
    """Chapter 10 must be told before ARINC 717, whose frames it may carry."""
    head = content[:512]
    if _is_chapter_10(head):
        raise InputError(
            f"{source}: this is an IRIG 106 Chapter 10 recording, which is not read; {_DECODE}"
        )
    for pattern, name, advice in _KNOWN:
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{source}: this is {name}, which is not read; {advice}")


def _is_chapter_10(head: bytes) -> bool:
    """A packet's header is twelve words: the first is EB25, and the last the sum of the others.

    A recording starts with its setup record, on channel 0.
    """
    if len(head) < 24 or not head.startswith(b"\x25\xeb"):
        return False
    *words, checksum = struct.unpack_from("<12H", head)
    return sum(words) % 2**16 == checksum or words[1] == 0
