from statistics import median


def test_a_short_soak_flies_its_hours_and_its_heap_stops_growing(toy, command):
    options = "--hours", 3, "--real-time", 0.5, "--frames", 20
    result = command("hil", "soak", toy.path, *toy.flights, *options)
    assert 3 <= result["hours"] < 3.02
    heaps = result["long_run_heap_mib"]
    assert len(heaps) == 20
    for resident, heap in zip(result["long_run_mib"], heaps, strict=True):
        assert resident > heap > 10
    # The allocator still settles by about 0.2 MiB. Keeping the bare samples would add 1.3.
    assert median(heaps[-5:]) - max(heaps[:10]) < 0.7
    assert result["real_time_mib"] > result["bare_mib"] > 10
    assert result["latency_999_ms"] >= result["latency_median_ms"] > 0
