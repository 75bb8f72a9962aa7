"""The real server is killed while its visitors are saving."""

import asyncio
import itertools
from contextlib import suppress

import psutil
from streamlit.proto.Alert_pb2 import Alert
from websockets import ConnectionClosed

from epicore.store.database import FILE_NAME, transaction
from epicore.store.saved import open_study, saved_studies
from epicore.store.views import load_view, save_view
from tests.browser.driver import serving
from tests.light_visitor import visiting
from tests.store.studies import padded

OWNERS = [digit * 64 for digit in "1234"]
SAVES_BEFORE_THE_KILL = 3  # by each visitor


async def keep_saving(address, owner, link, confirmed):
    """Each name that the page has called saved goes into `confirmed`, with the link that it showed."""
    with suppress(ConnectionClosed):
        async with visiting(address, owner) as visitor:
            await visitor.open("model", f"s={link}")
            await visitor.press("Save, share")
            for number in itertools.count():
                await visitor.press("Save as a copy" if number else "Save", typed={"Name": f"Copy {number}"})
                assert visitor.alerts(Alert.SUCCESS)[0].startswith("Saved")
                confirmed[f"Copy {number}"] = visitor.token


async def kill_in_mid_save(address, server, journal, links, confirmed):
    saving = asyncio.gather(*(keep_saving(address, owner, links[owner], confirmed[owner]) for owner in OWNERS))
    while not saving.done():
        await asyncio.sleep(0)
        # SQLite has a journal only while it writes. The server is held still to be sure that the kill lands then.
        if min(map(len, confirmed.values())) >= SAVES_BEFORE_THE_KILL and journal.exists():
            server.suspend()
            while server.status() != psutil.STATUS_STOPPED:
                pass
            if journal.exists():
                server.kill()
                break
            server.resume()
    await saving


def test_killing_the_server_during_saves_loses_nothing_that_was_confirmed(tmp_path, monkeypatch):
    monkeypatch.setenv("EPICORE_HOME", str(tmp_path))
    views = {owner: padded(seed, 20_000) for seed, owner in enumerate(OWNERS)}
    links, confirmed = {owner: save_view(views[owner]) for owner in OWNERS}, {owner: {} for owner in OWNERS}
    journal, others = tmp_path / f"{FILE_NAME}-journal", set(psutil.Process().children())
    with serving(tmp_path) as address:
        [server] = set(psutil.Process().children()) - others
        asyncio.run(kill_in_mid_save(address, server, journal, links, confirmed))
    assert journal.exists()
    for owner, names in confirmed.items():
        kept = {each.name: open_study(owner, family) for family, each in saved_studies(owner).items()}
        assert names.keys() <= kept.keys() and len(names) >= SAVES_BEFORE_THE_KILL
        assert all(each.study.source.content == views[owner].study.source.content for each in kept.values())
        assert all(load_view(link).study.title == name for name, link in names.items())
    with transaction() as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
