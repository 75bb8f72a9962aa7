"""What a model's parts stand for: as its file says under [roles], or else as its structure and names show."""

import re
from typing import Literal

from epicore.analysis.caching import kept_with_study
from epicore.model import Flow, Model
from epicore.model.expression import names_in
from epicore.model.recovery import recovery_flows
from epicore.model.reproduction import host_infections, infection_flows, vectors
from epicore.study import Study

Totalling = Literal["sum", "last", "person_days"]


def susceptible(model: Model) -> list[str]:
    return list(dict.fromkeys(flow.source for flow in host_infections(model) if flow.source))


def ill(model: Model) -> list[str]:
    """Those who transmit, less the newly infected who have yet to fall ill: nobody knows to isolate those."""
    infections = infection_flows(model)
    transmitting = [key for key in model.infected if key in names_in(*(flow.rate for flow in infections))]
    if model.roles.ill is not None:
        return [key for key in transmitting if key in model.roles.ill]
    carriers = vectors(model)
    transmitting = [key for key in transmitting if key not in carriers]

    def incubating(key: str) -> bool:
        onward = {flow.target for flow in model.flows.values() if flow.source == key and flow.target}
        return key in {flow.target for flow in infections} and bool(onward) and onward <= set(model.infected)

    return [key for key in transmitting if not incubating(key)] or transmitting


def recoveries(model: Model) -> list[Flow]:
    """Where no name tells, a compartment from which people become susceptible again holds the recovered."""
    if (found := recovery_flows(model)) or model.roles.recovery is not None:
        return found
    flows = model.flows.values()
    waning = {flow.source for flow in flows if flow.source and flow.target in susceptible(model)} - {*model.infected}
    return [flow for flow in flows if flow.source in model.infected and flow.target in waning]


def own_vaccines(model: Model) -> list[Flow]:
    """The flow of the model's own vaccine, in each group."""
    key = model.roles.vaccination or ""
    flows = map(model.flows.get, model.grouping.in_every_group([key]) if model.grouping else [key])
    return [flow for flow in flows if flow and flow.source]


def own_vaccine(model: Model) -> Flow | None:
    return next(iter(own_vaccines(model)), None)


def whole_outputs(model: Model) -> list[str]:
    """Those for the whole population, without each group's own."""
    return list(model.one_group.outputs)


def deaths_output(model: Model) -> str | None:
    named = [key for key in whole_outputs(model) if re.search("death|dead|died|fatal", key, re.IGNORECASE)]
    return model.roles.deaths or max(named, key=lambda key: model.outputs[key].is_rate, default=None)


@kept_with_study  # each of a slider's runs asks
def totalling(study: Study, output: str) -> Totalling:
    """A rate is summed. A level that nobody leaves is a running total already; any other counts person-days."""
    model = study.model
    if model.outputs[output].is_rate:
        return "sum"
    return "last" if model.only_grows(output, study.values()) else "person_days"
