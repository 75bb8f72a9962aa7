"""Small models, written briefly."""

from functools import cache

import tomli_w

from epicore.model import parse_model
from epicore.study import build_study


def model_text(compartments, infected, flows, parameters=None, **tables):
    names = compartments.split()
    table = {"compartments": names, "infected": infected.split(), "parameters": parameters or {}}
    table |= {"flows": {f"flow{at}": flow for at, flow in enumerate(flows)}, "outputs": {"last": names[-1]}}
    return tomli_w.dumps(table | tables)


def make(*args, **tables):
    return parse_model(model_text(*args, **tables))


def study_of(model, population=1000.0, points=5, **tables):
    table = {"model": "test.toml", "population": population, "schedule": {"points": points}, **tables}
    return build_study(table, model=model)


def age_groups(count):
    """SIR in groups of 100 people, who all mix."""
    groups = range(count)
    force = " + ".join(f"I{at}" for at in groups)
    return make(
        " ".join(f"{letter}{at}" for at in groups for letter in "SIR"),
        " ".join(f"I{at}" for at in groups),
        [flow for at in groups for flow in (f"S{at} -> I{at}: b * force * S{at}", f"I{at} -> R{at}: g * I{at}")],
        {"b": 0.5, "g": 0.2},
        define={"force": f"({force}) / N"},
        initial={"I0": 1} | {f"S{at}": 100 for at in groups if at},
    )


@cache
def tangle():
    """Sixty compartments and four hundred flows: the limits."""
    flows = ["S -> I0: b * S * (I0 + I30 + I57) / N", "I57 -> R: g * I57"]
    flows += [f"I{at} -> I{(at + step) % 58}: g * I{at}" for step in (1, 3, 7, 16, 23, 35, 47) for at in range(58)]
    infected = " ".join(f"I{at}" for at in range(58))
    return make(f"S {infected} R", infected, flows[:400], {"b": 0.5, "g": 0.2})
