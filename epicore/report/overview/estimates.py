"""The fit, and how far its estimates can be trusted."""

from collections.abc import Mapping
from contextlib import suppress

from epicore.analysis.fitting.ensemble import ensemble
from epicore.analysis.fitting.fit import Fit, fit
from epicore.analysis.simulation.deterministic import simulate
from epicore.analysis.trust.verdicts import Verdict, quantity, verdicts
from epicore.errors import ComputationError, InputError
from epicore.progress import Progress, part_of
from epicore.report.fitting import estimates as fitting
from epicore.report.fitting.assumed import coverage_sentence, missing_facts
from epicore.report.numbers import listed, rounded, with_article
from epicore.report.overview.section import Section, Settings
from epicore.study import Study

MOST_NAMED = 3


def is_sound(result: Fit) -> bool:
    return result.status == "converged" and not result.misses_data


def fit_finding(study: Study, result: Fit, judged: Mapping[str, Verdict]) -> str:
    """The match, and R0 as far as `judged` allows."""
    match = fitting.headline(study, result)
    if not is_sound(result):
        return match
    r0 = fitting.start_sentences(study, result, judged)
    return f"{match.partition('. ')[0].rstrip('.')}. {r0}".strip()


def given_section(study: Study) -> Section:
    """For a study with no data."""
    finding = "This study has no data: its curves follow from assumed values."
    if "R0" in study.derived:
        finding += f" With those, each case at first infects {rounded(float(study.derive()['R0']), 2)} others (R0)."
    method = "The model's equations were solved at the values listed under Assumptions."
    return Section(finding, charts=fitting.output_charts(study, simulate(study)), method=method)


def fit_section(study: Study, settings: Settings, progress: Progress) -> Section:
    if not study.has_data:
        return given_section(study)
    result = fit(study, progress=part_of(progress, 0, 0.4))
    band, caveats = None, list(result.warnings)
    try:
        band = ensemble(study, progress=part_of(progress, 0.4, 0.6)) if is_sound(result) and study.free else None
    except ComputationError as error:
        caveats.append(str(error))
    judged, _ = _evidence(study, result, settings, part_of(progress, 0.6, 1))
    method = (
        f"{fitting.search_sentence(study, result)} Intervals are 95% profile-likelihood intervals"
        + (", widened to hold 95% of refits that carry the study's other doubts." if result.spread else ".")
        + " The band holds 95% of refits to made-up data like the real ones." * bool(band)
    )
    charts = fitting.fit_charts(study, result, band)
    warnings = [*missing_facts(study), *filter(None, [fitting.immunity_caveat(study, result)])]
    return Section(fit_finding(study, result, judged), warnings=warnings, charts=charts, caveats=caveats, method=method)


def trust_section(study: Study, settings: Settings, progress: Progress) -> Section:
    from epicore.report.trust.sources import sources_sentence
    from epicore.report.trust.verdicts import trust_headline, trust_table

    if not study.free:
        return Section.absent(trust_headline(study, {}))
    result = fit(study, progress=part_of(progress, 0, 0.4)) if study.has_data else None
    judged, sources = _evidence(study, result, settings, part_of(progress, 0.4, 1))
    if all(each.tone == "plain" for each in judged.values()):
        return Section.absent(trust_headline(study, judged))
    finding = trust_headline(study, judged)
    if result is None or is_sound(result):
        finding += _not_to_quote(study, judged)
        if result and (shares := result.derived["R0"].rests_on if "R0" in result.derived else {}) and len(shares) > 1:
            name = with_article(quantity(study, "R0").title)
            finding += f" {sources_sentence(study, shares, name)}"
    return Section(
        finding,
        tables=[trust_table(study, result, judged)],
        caveats=[coverage_sentence(study)],
        method=f"Each estimate is judged from {listed(sources)}. The worst evidence decides.",
    )


def _not_to_quote(study: Study, judged: Mapping[str, Verdict]) -> str:
    names = [f"“{quantity(study, key).title}”" for key in study.free if not judged[key].usable]
    if len(names) > MOST_NAMED + 1:
        names[MOST_NAMED:] = [f"{len(names) - MOST_NAMED} more"]
    return f" Do not rely on {listed(names)}." if names else ""


def _evidence(
    study: Study, result: Fit | None, settings: Settings, progress: Progress
) -> tuple[dict[str, Verdict], list[str]]:
    """The verdicts, and what they rest on."""
    from epicore.analysis.noise.monte_carlo import noise_study
    from epicore.analysis.structure import local_structure, structure

    if not study.free or (result and not is_sound(result)):
        return verdicts(study, result), ["the fit itself"]
    sources = ["its 95% interval"] * bool(result)
    algebra = noise = None
    with suppress(InputError, ComputationError):  # some models are beyond the algebra; it is then not named
        whole = settings.global_test
        algebra = structure(study, progress=part_of(progress, 0, 0.5)) if whole else local_structure(study)
        sources.append(f"a {'global' if whole else 'local'} test of the model's structural identifiability")
    if settings.noise is not None:
        noise = noise_study(study, **settings.noise, progress=part_of(progress, 0.5, 1))
        sources.append(f"{noise.replicates * len(noise.levels):,} refits to made-up noisy data")
    return verdicts(study, result, algebra, noise), sources
