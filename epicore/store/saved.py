"""Saved studies: views that their owner has named, and that never expire.

`owner` names the person who has signed in, or is a secret of the visitor's browser. Every query is bound by it, and no
link contains it.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import chain, count

from epicore.errors import InputError
from epicore.store import cache
from epicore.store.database import drop_unused_contents, transaction
from epicore.store.limits import make_room, owner_bytes
from epicore.store.uploads import delete_work_on, first_seen, shipped_hashes
from epicore.store.views import View, digest, forget_loaded_studies, load_view, new_family, write_view

MAX_SAVED, MAX_NAME = 200, 120


@dataclass(frozen=True)
class SavedStudy:
    family: str
    name: str
    token: str  # of the view as it was saved
    at: datetime


def saved_studies(owner: str) -> dict[str, SavedStudy]:
    """The owner's saved studies by their family, the latest saved first."""
    with transaction() as database:
        query = "SELECT family, name, token, at FROM saved WHERE owner = ? ORDER BY at DESC"
        rows = database.execute(query, [digest(owner)]).fetchall()
    return {family: SavedStudy(family, name, token, datetime.fromisoformat(at)) for family, name, token, at in rows}


def titled(view: View, name: str) -> View:
    """The view with `name`, tidied and checked, as its study's title."""
    name = " ".join(name.split())
    if not 0 < len(name) <= MAX_NAME:
        raise InputError(f"Give the study a name of 1 to {MAX_NAME} characters.")
    return replace(view, study=replace(view.study, file=view.study.file.model_copy(update={"title": name})))


def save_study(owner: str, view: View, name: str) -> View:
    """Save the view in place of any that this owner saved of its family, and return it with `name` as its title."""
    view = titled(view, name)
    with transaction(write=True) as database:
        query = "SELECT name FROM saved WHERE owner = ? AND family != ?"
        others = [each for (each,) in database.execute(query, [digest(owner), view.family])]
        if view.study.title in others:
            raise InputError(f'You already have a study named "{view.study.title}". Choose another name.')
        if len(others) >= MAX_SAVED:
            raise InputError(f"You have {MAX_SAVED} saved studies, which is the limit. Download and delete some.")
        row = [digest(owner), view.family, view.study.title, write_view(database, view, owner)]
        database.execute("INSERT OR REPLACE INTO saved VALUES (?, ?, ?, ?, ?)", [*row, datetime.now(UTC).isoformat()])
    return view


def open_study(owner: str, family: str) -> View:
    if family not in (studies := saved_studies(owner)):
        raise InputError("That study is not among your saved ones. It may have been deleted in another tab.")
    view, name = load_view(studies[family].token), studies[family].name
    return view if view.study.title == name else titled(view, name)  # a move may have numbered its name


def rename_study(owner: str, family: str, name: str) -> View:
    return save_study(owner, open_study(owner, family), name)


def move_work(previous: str, owner: str) -> None:
    """Give `owner` every saved study and view of `previous`, or raise and move none. Their links keep working."""
    giver, taker = digest(previous), digest(owner)
    with transaction(write=True) as database:
        query = "SELECT family, name FROM saved WHERE owner = ?"
        moved, held = (dict(database.execute(query, [each])) for each in (giver, taker))
        if len(moved) + len(held) > MAX_SAVED:
            raise InputError(f"That would be more than {MAX_SAVED} saved studies, the limit. Download and delete some.")
        for family, name in moved.items():
            numbered = (f"{name[: MAX_NAME - 6]} ({number})" for number in count(2))
            free_name = next(each for each in chain([name], numbered) if each not in held.values())
            free_family = new_family() if family in held else family  # both have saved it from the same link
            held[free_family], place = free_name, [giver, family]
            database.execute("UPDATE views SET family = ? WHERE owner = ? AND family = ?", [free_family, *place])
            query = "UPDATE saved SET owner = ?, family = ?, name = ? WHERE owner = ? AND family = ?"
            database.execute(query, [taker, free_family, free_name, *place])
        added = owner_bytes(database, giver)
        database.execute("UPDATE views SET owner = ? WHERE owner = ?", [taker, giver])
        make_room(database, taker, "", added)


def delete_study(owner: str, family: str) -> bool:
    """Delete every version of it, with its links, and the owner's unsaved work on the same upload.

    Returns False if the upload of any version stays, because another saved study or another visitor's copy uses it.
    """
    with transaction(write=True) as database:

        def uploads(query: str) -> set[str]:
            rows = database.execute(query, {"owner": digest(owner), "family": family})
            return {each for (each,) in rows if each} - shipped_hashes()

        of_saved = "SELECT data FROM saved JOIN views USING (token) WHERE saved.owner = :owner AND saved.family"
        upload, needed = uploads(f"{of_saved} = :family"), uploads(f"{of_saved} != :family")
        versions = uploads("SELECT data FROM views WHERE owner = :owner AND family = :family")
        arrived = {each: first_seen(database, each) or 0 for each in versions}
        for table in ("saved", "views"):
            database.execute(f"DELETE FROM {table} WHERE owner = ? AND family = ?", [digest(owner), family])
        for each in upload - needed:
            delete_work_on(database, digest(owner), each)
        drop_unused_contents(database)
        erased = arrived.keys() - uploads("SELECT DISTINCT data FROM views")
    forget_loaded_studies()
    if erased:
        # Cached results quote the counts, but do not say whose. So all go that were used since the counts arrived.
        cache.erase(used_since=min(arrived[each] for each in erased))
    return versions <= erased
