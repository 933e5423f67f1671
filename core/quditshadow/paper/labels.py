"""The paper's own labels. This module is light, so that --help can list them."""

LABELS = (
    "stabstatenorm1",
    "stabstatenorm2",
    "stabprojnorm",
    "shadownorm",
    "aklt",
    "GHZ",
    "cluster",
    "GHZ,mom",
    "fide",
    "sn7",
    "nu",
    "Ttype",
)
