"""Hidden parameters that turn every measure into a change of a parameter, in any model. At rest they alter nothing."""

from collections.abc import Collection, Iterable
from functools import reduce
from operator import mul

from epicore.analysis.caching import kept_with_study
from epicore.analysis.scenario import roles
from epicore.analysis.simulation.rewrite import hidden_flow, rewritten
from epicore.model import TIME, Flow, Model
from epicore.model.expression import ONE, ZERO, Expr, call, fold, name, number, substitute, total
from epicore.model.groups import in_group, split_group
from epicore.model.reproduction import host_infections, infection_flows
from epicore.study import Study

TRANSMISSION = "_transmission"  # multiplies infection; left to callers
CONTACTS = "_contacts"  # multiplies infection; contact limits lower it, and lifting restores it
IN_FORCE = "_in_force"  # how much of the model's own distancing still protects
AT_LARGE = "_at_large"  # the share of the ill who are not isolated
DRIFTED = "_drifted"  # multiplies infection; the present baseline puts each draw's own curve in its place
HELD, HELD_AT = "_held", "_held_at"  # while the first is 1, transmission is as it was at the second, a value of t
DOSES = "_doses"  # people given the first vaccine a day, beside those that its rate reaches
RECOVERY = "_recovery"  # multiplies recovery
INFECTED = "_infected"  # a compartment that counts all infections


def vaccine_rate(vaccine: int) -> str:
    return f"_vaccination{vaccine}"


def vaccine_efficacy(vaccine: int) -> str:
    return f"_efficacy{vaccine}"


def vaccinated(vaccine: int, compartment: str) -> str:
    """The hidden compartment that tallies those in a susceptible one who have had a vaccine."""
    return f"_vaccinated{vaccine}({compartment})"


def for_group(lever: str, group: str | None) -> str:
    """AT_LARGE, RECOVERY and each vaccine's rate have a twin for each group, which acts on top of them."""
    return lever if group is None else in_group(lever, group)


def _twins(lever: str, key: str) -> list[Expr]:
    """A lever, and its twin for the group of this compartment or flow."""
    return [name(each) for each in dict.fromkeys([lever, for_group(lever, split_group(key)[1])])]


def vaccines_named(parameters: Iterable[str]) -> int:
    """How many vaccines a model needs to have all of these parameters."""
    stem = vaccine_rate(0)[:-1]
    rates = [split_group(key)[0] for key in parameters if key.startswith(stem)]
    return max((int(key.removeprefix(stem)) + 1 for key in rates), default=0)


@kept_with_study
def with_levers(study: Study, vaccines: int = 0) -> Study:
    if not any(key.startswith("_") for key in study.parameters):  # contact levers would undo any earlier rewriting
        study = study.with_contact_levers
    model = study.model
    infections = [flow.name for flow in infection_flows(model)]
    rates = {key: flow.rate for key, flow in model.flows.items()}
    lifted = {key: number(value) for key, value in model.roles.lifted.items()}
    for key, free in zip(model.flows, substitute(rates.values(), lifted), strict=True):
        is_lifted = free != rates[key]
        if key in infections:
            # Transmission that has drifted upwards is distancing that has lapsed already, and cannot be lifted again.
            rates[key] = name(DRIFTED) * rates[key]
            free = call("max", call("min", name(DRIFTED), ONE) * free, rates[key])
        rates[key] += (ONE - name(IN_FORCE)) * (free - rates[key]) if lifted and is_lifted else ZERO
    ill = roles.ill(model)
    clock = {TIME: name(TIME) + name(HELD) * (name(HELD_AT) - name(TIME))}
    for key in infections:
        rates[key] = name(TRANSMISSION) * name(CONTACTS) * _isolating(substitute([rates[key]], clock)[0], ill)
    for flow in roles.recoveries(model):
        rates[flow.name] = reduce(mul, _twins(RECOVERY, flow.name)) * rates[flow.name]
    levers = dict.fromkeys([TRANSMISSION, DRIFTED, CONTACTS, IN_FORCE, AT_LARGE, RECOVERY], 1.0)
    levers |= dict.fromkeys([HELD, HELD_AT, DOSES], 0.0)
    levers |= {lever(vaccine): 0.0 for vaccine in range(vaccines) for lever in (vaccine_rate, vaccine_efficacy)}
    for lever in (AT_LARGE, RECOVERY, *map(vaccine_rate, range(vaccines))):
        levers |= {in_group(lever, group): levers[lever] for group in (study.groups.names if study.groups else ())}
    added: list[Flow] = []
    if own := roles.own_vaccines(model):
        waiting = total(name(flow.source or "") for flow in own)
        for flow in own:
            uptake = total(_uptake(vaccine, flow.name, waiting) for vaccine in range(vaccines))
            rates[flow.name] += uptake * name(flow.source or "")
    elif vaccines:
        added = _vaccinate(model, rates, infections, vaccines)
    added.append(hidden_flow("infections", None, INFECTED, total(rates[flow.name] for flow in host_infections(model))))
    compartments = [flow.target for flow in added if flow.target and not flow.source]
    changed = {key: rate for key, rate in rates.items() if rate != model.flows[key].rate}
    return rewritten(study, changed, levers, compartments, added)


def _uptake(vaccine: int, key: str, waiting: Expr) -> Expr:
    """The share who get a vaccine in a day, in the group of `key`. DOSES are spread over all who are `waiting`."""
    from_doses = call("min", name(DOSES) / call("max", waiting, number(1e-100)), ONE)
    return total(_twins(vaccine_rate(vaccine), key)) + (ZERO if vaccine else from_doses)


def _isolating(rate: Expr, ill: Collection[str]) -> Expr:
    """The isolated stop transmitting, and still count in a denominator such as S + I + R."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if not args:
            return reduce(mul, _twins(AT_LARGE, node.value)) * node if node.value in ill else node
        return call(node.op, args[0], node.args[1]) if node.op == "div" else call(node.op, *args)

    return fold([rate], visit)[0]


def _vaccinate(model: Model, rates: dict[str, Expr], infections: list[str], vaccines: int) -> list[Flow]:
    """Lowers the infection `rates` in place, and gives the flows that tally the vaccinated.

    The vaccinated stay in their susceptible compartment, so that every other expression of the model keeps its
    meaning. A tally for each vaccine counts them, and follows them from one susceptible compartment to another.
    """
    tallies = {key: [vaccinated(at, key) for at in range(vaccines)] for key in roles.susceptible(model)}
    added, everyone = [], total(name(key) - total(map(name, counted)) for key, counted in tallies.items())
    for key, counted in tallies.items():
        waiting = name(key) - total(map(name, counted))
        added += [
            hidden_flow(f"to{each}", None, each, _uptake(at, key, everyone) * waiting)
            for at, each in enumerate(counted)
        ]
        present = call("max", name(key), number(1e-100))
        shares = [call("max", call("min", name(each) / present, ONE), ZERO) for each in counted]
        for flow in (flow for flow in model.flows.values() if flow.source == key):
            rate, protected = rates[flow.name], ZERO
            for at, (tally, share) in enumerate(zip(counted, shares, strict=True)):
                efficacy = name(vaccine_efficacy(at)) if flow.name in infections else ZERO
                target = tallies[flow.target][at] if flow.target in tallies else None
                added.append(hidden_flow(f"{flow.name}{tally}", tally, target, rate * share * (ONE - efficacy)))
                protected += efficacy * share
            rates[flow.name] = rate * (ONE - protected)
    return added
