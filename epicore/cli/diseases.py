"""`epicore diseases`."""

from epicore.cli.common import AsJson, print_blocks, print_json

_JSON_FIELDS = ("title", "generation_time", "range", "generation_sd", "source", "aliases", "least_reported")


def diseases(as_json: AsJson = False) -> None:
    """List the diseases that a study can name, with their generation times."""
    from epicore import diseases as library
    from epicore.report.tables import Table

    known = library.diseases()
    if as_json:
        print_json({name: {field: getattr(each, field) for field in _JSON_FIELDS} for name, each in known.items()})
        return
    rows = [
        [name, f"{each.generation_time:g}", "{:g} to {:g}".format(*each.range), f"{each.generation_sd:g}", each.source]
        for name, each in known.items()
    ]
    print_blocks(
        Table(["Disease", "Generation time", "95% range", "SD", "Source"], rows).text(),
        "Times are in days. Each range is a judgement, wider than one study's interval because settings differ.",
    )
