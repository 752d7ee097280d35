"""How often the loop check is right: `python -m tests.benchmarks.score [LOOPS [FIRST_SEED]]`.

Each loop is wired into a simulated site of its own, and checked through the real walk and links in
skipped time. Words after the numbers choose the kinds whose names contain them.
"""

import os
import statistics
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.support import skipping
from tests.support.bench import check_loop
from tests.support.loops import KINDS


def run_one(kind, seed):
    return skipping.run(check_loop(kind, seed))


def share(part, whole):
    return f"{len(part)} of {len(whole)} ({100 * len(part) / max(len(whole), 1):.2f}%)"


def report(outcomes):
    print(
        "| Kind | Loops | Pass | Fail | No verdict | Right |\n| --- | --- | --- | --- | --- | --- |"
    )
    for kind in dict.fromkeys(one.kind for one in outcomes):
        own = [one for one in outcomes if one.kind == kind]
        results = Counter(one.result for one in own)
        cells = len(own), results["pass"], results["fail"], results["none"]
        print(f"| {kind} | {' | '.join(map(str, cells))} | {sum(one.is_right for one in own)} |")
    healthy = [one for one in outcomes if not one.faults]
    faulty = [one for one in outcomes if one.faults]
    undecided = [one for one in outcomes if one.result == "none"]
    print("\nFaulty loops that pass:", share([o for o in faulty if o.result == "pass"], faulty))
    print("Healthy loops that fail:", share([o for o in healthy if o.result == "fail"], healthy))
    print("No verdict:", share(undecided, outcomes))
    print("Of those, with no reason on screen:", sum(not one.reason for one in undecided))
    print("Faults with their right name:", share([o for o in faulty if o.is_right], faulty))
    for kind in dict.fromkeys(one.kind for one in outcomes if one.seconds is not None):
        times = sorted(o.seconds for o in outcomes if o.kind == kind and o.seconds is not None)
        middle, most = statistics.median(times), times[int(0.9 * len(times))]
        print(f"Seconds to a verdict for {kind}: median {middle:.2f}, 90% within {most:.2f}")
    for one in outcomes:
        if not one.is_right:
            print(f"  {one.kind}, seed {one.seed}: {one.result} {sorted(one.found)} {one.reason}")


def main(run=run_one):
    numbers = [int(word) for word in sys.argv[1:] if word.isdigit()]
    words = [word for word in sys.argv[1:] if not word.isdigit()]
    loops, first_seed = (*numbers, *(3100, 0)[len(numbers) :])
    kinds = [kind for kind in KINDS if not words or any(word in kind for word in words)]
    seeds = range(first_seed, first_seed + -(-loops // len(kinds)))
    cases = [(kind, seed) for kind in kinds for seed in seeds]
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(LOOPCHECK_HOME=home, LOOPCHECK_LANGUAGE="en")
        with ProcessPoolExecutor() as pool:
            report(list(pool.map(run, *zip(*cases, strict=True), chunksize=4)))


if __name__ == "__main__":
    main()
