"""The inner loops that never fly: sampling, damage by strength, generators, cracks."""
