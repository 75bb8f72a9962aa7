"""Short ways to write the studies that these tests need."""

import json
from unittest.mock import patch

from epicore.analysis.structure import structure, uniqueness, worker
from epicore.model import load_model, parse_model
from epicore.study import build_study

FREE = {"value": 10, "fixed": False}


def builtin(model, outputs, **tables):
    observe = outputs if isinstance(outputs, dict) else {output: {} for output in outputs.split()}
    table = {"model": model, "population": 210_000, "schedule": {"points": 100}, "observe": observe}
    return build_study(table | tables, model=load_model(model))


def written(compartments, parameters, flows, outputs, *, initial=None, infected="", population=1000, **tables):
    """`parameters` is "a b=0.3", where a value may be left out. Every output is observed."""
    lines = ["format = 1", 'name = "Test"', f"compartments = {compartments.split()}"]
    lines += [f"infected = {infected.split()}"] * bool(infected) + ["[parameters]"]
    for place, entry in enumerate(parameters.split()):
        key, _, value = entry.partition("=")
        lines.append(f"{key} = {{ value = {value or round(0.11 + 0.07 * place, 2)}, min = 0, max = 1000 }}")
    lines += ["[flows]", *(f'flow{place} = "{flow}"' for place, flow in enumerate(flows))]
    lines += ["[outputs]", *(f'out{place} = "{output}"' for place, output in enumerate(outputs))]
    table = {"model": "test", "population": population, "schedule": {"points": 60}, "initial": initial or {}}
    if "fixed" in tables:
        table["parameters"] = tables.pop("fixed")
    return build_study(table | tables, model=parse_model("\n".join(lines), "test"))


def swapping(**tables):
    flows = ["S -> E: b * S * I / N", "E -> I: nu * E", "I -> R: alpha * I"]
    return written("S E I R", "b=0.5 nu=0.25 alpha=0.1", flows, ["I"], initial={"I": 10}, infected="E I", **tables)


def age_groups(count):
    """SIR in `count` groups that mix evenly: three compartments and three parameters a group."""
    groups = range(count)
    ill = " + ".join(f"c{g} * I{g}" for g in groups)
    flows = [f"S{g} -> I{g}: b{g} * S{g} * ({ill}) / N" for g in groups] + [
        f"I{g} -> R{g}: a{g} * I{g}" for g in groups
    ]
    return written(
        " ".join(f"{kind}{g}" for kind in "SIR" for g in groups),
        " ".join(f"{kind}{g}" for kind in "abc" for g in groups),
        flows,
        [" + ".join(f"I{g}" for g in groups)],
        initial={f"S{g}": 1000 + 7 * g for g in groups if g} | {"I0": 10},
        infected=" ".join(f"I{g}" for g in groups),
        population=100_000,
    )


def chain(count):
    """An infection that passes through a line of stages, each at its own rate, and is counted only in the last."""
    stages = [f"X{i}" for i in range(1, count)]
    flows = ["S -> X1: k0 * S * X1 / N", f"{stages[-1]} -> : k{count - 1} * {stages[-1]}"]
    flows += [f"X{i} -> X{i + 1}: k{i} * X{i}" for i in range(1, count - 1)]
    rates = " ".join(f"k{i}" for i in range(count))
    return written(" ".join(["S", *stages]), rates, flows, stages[-1:], initial={"X1": 10})


def grouped(verdicts):
    """{verdict: "names"}"""
    return {each: " ".join(key for key in verdicts if verdicts[key] == each) for each in verdicts.values()}


def solved(study, unknown_initial=False, *, listing=True, seed=0):
    """`structure`, with the worker in this process: no start-up to wait for, and no time limit to race."""

    def findings(request, deadline):
        found = []
        with patch.object(worker, "real_solutions", worker.real_solutions if listing else lambda *args: None):
            worker.run(json.loads(json.dumps(request)) | {"seconds": 5}, lambda **finding: found.append(finding))
        yield from found

    with patch.object(uniqueness, "findings", findings):
        return structure.compute(study, unknown_initial=unknown_initial, time_limit=3600, seed=seed)
