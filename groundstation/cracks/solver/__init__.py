"""Stress intensities of plane cracks in solids, by finite elements.

Only `engine` and what it imports load Netgen and NGSolve, and they run in a process of their own.
"""
