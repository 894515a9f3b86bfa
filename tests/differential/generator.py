"""Makes a seed into a program: mostly a short kernel of one to three idioms, and otherwise a free-form one."""

from __future__ import annotations

import random
from contextlib import nullcontext

from idioms import IDIOMS
from program import Program
from random_programs import SUBGROUP_SIZES, random_features, random_program
from writer import Writer

FREE_FORM_SHARE = 0.15
IDIOM_COUNTS = [1] * 7 + [2] * 4 + [3]


def idiom_program(seed: int, names: list[str], without: set[str], subgroup_size: int | None) -> Program:
    rng = random.Random(seed)
    subgroup_size = subgroup_size or rng.choice(SUBGROUP_SIZES)
    idioms = [IDIOMS[name] for name in names]
    size = rng.choice(idioms[0].sizes) if idioms[0].sizes else None
    k = Writer(rng, random_features(rng) - without, subgroup_size, size)
    for idiom in idioms:
        if idiom.cooperates:
            idiom.write(k)
    with k.leave_out_the_rest():
        for idiom in idioms:
            if not idiom.cooperates:
                for_some = k.unless(k.some()) if k.chance(0.15) else nullcontext()
                with for_some, k.function() if k.has("calls") and k.chance(0.4) else nullcontext():
                    idiom.write(k)
    return k.finish(names)


def generate(seed: int, without: set[str], subgroup_size: int | None = None, only: str | None = None) -> Program:
    rng = random.Random(f"mix {seed}")
    if only:
        return idiom_program(seed, [only], without, subgroup_size)
    if rng.random() < FREE_FORM_SHARE:
        return random_program(seed, without, subgroup_size)
    allowed = [name for name in IDIOMS if name not in without]
    drawn = rng.choices(allowed, [IDIOMS[name].weight for name in allowed], k=rng.choice(IDIOM_COUNTS))
    first, *others = sorted(drawn, key=lambda name: not IDIOMS[name].sizes)  # only the first may choose the size
    return idiom_program(seed, [first, *(name for name in others if not IDIOMS[name].sizes)], without, subgroup_size)
