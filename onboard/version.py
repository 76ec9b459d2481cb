"""The version of the distribution, recorded in everything that rotorlife stores."""

VERSION = "0.2.0"
