"""Repeats the experiments of the four papers, and prints their tables as Markdown: python3 bench/papers

Every run has one thread, and every plan has passed Cellbid's checker. docs/papers.md explains the tables.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
from pathlib import Path

import he_yu
import job_shops
import wang
import zhu
from laboratory import ROOT, Laboratory

EXPERIMENTS = {
    "shops": job_shops.repeat,
    "negotiation": wang.repeat,
    "islands": he_yu.repeat,
    "arrivals": zhu.repeat,
}


def positive(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError("write a whole number from 1 up")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 bench/papers", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(EXPERIMENTS), default=list(EXPERIMENTS))
    parser.add_argument(
        "--benchmarks", type=Path, metavar="DIR", help="a folder with ft06.jsp and mk01.fjs in or below it"
    )
    parser.add_argument("--seeds", type=positive, default=10, metavar="N")
    parser.add_argument("--replications", type=positive, default=3, metavar="N", help="of each simulation")
    parser.add_argument("--side-by-side", type=positive, default=2, metavar="N", help="runs at once")
    parser.add_argument("--charts", type=Path, default=ROOT / "target", metavar="DIR", help="where to put the curves")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/cellbid")
    args = parser.parse_args()
    if not args.binary.exists():
        sys.exit(f"{args.binary} is missing; run cargo build --release")
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(1, args.seeds + 1)
        lab = Laboratory(
            args.binary, Path(folder), args.benchmarks, args.charts, seeds, args.replications, args.side_by_side
        )
        for name in args.only:
            EXPERIMENTS[name](lab)


if __name__ == "__main__":
    main()
