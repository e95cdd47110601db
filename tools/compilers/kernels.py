"""Writes the f32 kernels of every built-in case and of a seeded mix of options, each distinct text once.

Usage: kernels.py SUBFLUX FOLDER. The files are called CASE.KERNEL.wgsl, with a mix's name in the place of CASE.
"""

import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

SEED = 1
LEAST_MIXES = 12
MOST_DRAWS = 2000
BAD_INPUT = 2

# Small ones, which between them have every dimension, both systems, curved meshes, sources, gravity and rotation.
CASES = ["sod", "manufactured", "cylinder", "gravity-mode", "kpp", "free-stream", "duct", "baroclinic-wave"]
OPTIONS = {
    "equations.viscosity": ["0.01*T^0.7"],
    "scheme.degree": ["1", "2", "3", "4", "5", "8"],
    "scheme.nodes": ["lobatto", "gauss"],
    "scheme.overintegrate": ["true"],
    "scheme.volume_flux": ["chandrashekar", "ranocha", "kennedy-gruber", "central"],
    "scheme.surface_flux": ["lax-friedrichs", "hll", "hllc", "chandrashekar-es", "matrix"],
    "limiter.use": [
        "[]",
        "[indicator]",
        "[muscl]",
        "[positivity]",
        "[indicator, positivity, bar-states]",
        "[positivity, local-density]",
        "[positivity, min-entropy]",
        "[relaxed-min-entropy]",
        "[indicator, positivity, cell-entropy]",
    ],
    "limiter.variable": ["density", "pressure"],
    "limiter.smooth": ["false"],
    "limiter.per_element": ["true"],
    "limiter.beta": ["0.5"],
    "limiter.fixed": ["random"],
    "time.method": ["ck54", "ssprk33", "ssprk43", "ark2"],
    "time.relaxation": ["true"],
}

# The text of each kernel, by its name.
Kernels = dict[str, str]


class Refused(Exception):
    """subflux does not take these settings together."""


def kernels(subflux: str, case: str, settings: list[str]) -> Kernels:
    with tempfile.TemporaryDirectory() as folder:
        command = [subflux, "shaders", case, "--precision", "f32", "--output", folder]
        command += [f"--set={setting}" for setting in settings]
        outcome = subprocess.run(command, capture_output=True, text=True, check=False)
        if outcome.returncode == BAD_INPUT:
            raise Refused(outcome.stderr)
        texts = {path.stem: path.read_text() for path in sorted(Path(folder).glob("*.wgsl"))}
    if outcome.returncode != 0 or not texts:
        sys.exit(f"{command} gave no kernels:\n{outcome.stderr}")
    return texts


def built_in(subflux: str) -> Iterator[tuple[str, Kernels]]:
    rows = subprocess.check_output([subflux, "cases"], text=True).splitlines()
    for row in rows:
        case = row.split()[0]
        yield case, kernels(subflux, case, [])


def every_bound(subflux: str) -> Iterator[tuple[str, Kernels]]:
    """The largest kernels there are, which chance seldom draws: all bounds at once on a curved 3D mesh."""
    bounds = "muscl, positivity, bar-states, local-density, relaxed-min-entropy"
    yield "bounds-lobatto", kernels(subflux, "duct", [f"limiter.use=[{bounds}, cell-entropy]", "time.method=ssprk43"])
    yield (
        "bounds-gauss",
        kernels(subflux, "duct", [f"limiter.use=[{bounds}]", "time.method=ssprk43", "scheme.nodes=gauss"]),
    )


def draw(generator: random.Random) -> list[str]:
    """A key with few values is mostly left alone: several of those rule out the bounds, which have the most code."""
    drawn = {key: generator.choice([*values, None, None, None]) for key, values in OPTIONS.items()}
    return [f"{key}={value}" for key, value in drawn.items() if value]


def mixes(subflux: str) -> Iterator[tuple[str, Kernels]]:
    """Draws until every case and every option has been in a mix that subflux takes."""
    generator = random.Random(SEED)
    unused = {*CASES, *(f"{key}={value}" for key, values in OPTIONS.items() for value in values)}
    count = 0
    for _ in range(MOST_DRAWS):
        case = generator.choice(CASES)
        settings = draw(generator)
        if count >= LEAST_MIXES and unused.isdisjoint([case, *settings]):
            continue
        try:
            texts = kernels(subflux, case, settings)
        except Refused:
            continue
        count += 1
        unused -= {case, *settings}
        print(f"mix-{count}: {case}", *settings)
        yield f"mix-{count}", texts
        if count >= LEAST_MIXES and not unused:
            return
    sys.exit(f"subflux took no mix with {sorted(unused)}")


def main(subflux: str, folder: Path) -> None:
    folder.mkdir(parents=True)
    written: set[str] = set()
    total = 0
    for name, texts in [*built_in(subflux), *every_bound(subflux), *mixes(subflux)]:
        total += len(texts)
        for kernel, text in texts.items():
            if text not in written:
                written.add(text)
                (folder / f"{name}.{kernel}.wgsl").write_text(text)
    print(f"{total} kernels, of which {len(written)} are distinct")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]))
