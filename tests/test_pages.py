"""Every page with every example, without a browser. Jobs run to their end inside the script."""

import pytest
from streamlit.testing.v1 import AppTest

from epicore.paths import APP_ROOT
from epicore.study.examples import examples
from pages.parts.background import QUEUE
from pages.parts.shell import PAGES


@pytest.fixture(autouse=True)
def patient_pages(monkeypatch):
    submit = QUEUE.submit

    def submit_and_wait(*args, **options):
        job = submit(*args, **options)
        job.done.wait()
        return job

    monkeypatch.setattr(QUEUE, "submit", submit_and_wait)


@pytest.mark.parametrize("example", examples())
def test_no_page_fails(example, caplog):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=300)
    app.query_params["example"] = example
    for name, (title, _) in PAGES.items():
        app.switch_page(f"pages/{name}.py").run()
        assert (app.title[0].value, list(app.exception)) == (title, [])
        assert [record.exc_text for record in caplog.records if record.exc_info] == [], name
