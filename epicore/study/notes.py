"""What looks unintended in a model and its starting values, though it can be run."""

from collections.abc import Mapping

from epicore.model import Model, Parameter, initial_name
from epicore.model.reproduction import infection_flows, populations, r0_obstacle, vectors


def model_notes(model: Model, parameters: Mapping[str, Parameter], population: float) -> list[str]:
    notes, first = [], model.compartments[0]
    if reason := r0_obstacle(model):
        notes.append(f"R0 is not computed, and R(t) and measures may be wrong, because {reason}.")
    if initial_name(first) in parameters:
        starts = [parameters.get(initial_name(key)) for key in populations(model)[0]]
        people = sum(start.value for start in starts if start)
        # Papers often start with S = N and a few infected on top.
        if people > 1.01 * population and first not in vectors(model):
            notes.append(
                f"The initial values sum to {people:,.0f}, above the population of {population:,.0f}, which R0 assumes."
            )
    elif others := not_people(model, parameters):
        notes.append(
            f"{first} starts with the rest of the population, less the initial {', '.join(others)}. "
            f"If those are not people, give {first} under [initial] too."
        )
    return notes


def not_people(model: Model, parameters: Mapping[str, Parameter]) -> list[str]:
    """Vectors and reservoirs that do not start empty."""
    alone = {group[0] for group in populations(model) if len(group) == 1}
    apart = vectors(model) | (alone & set(model.infected)) - {flow.target for flow in infection_flows(model)}
    if model.compartments[0] in apart:
        return []
    starts = {key: parameters.get(initial_name(key)) for key in model.compartments if key in apart}
    return [key for key, start in starts.items() if start and (start.value or start.free)]
