"""A visitor without a browser, who speaks Streamlit's own WebSocket messages. It costs almost no processor time."""

import asyncio
import json
import secrets
import time
from contextlib import asynccontextmanager
from urllib.parse import parse_qs

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

PATIENCE_SECONDS = 120


@asynccontextmanager
async def visiting(address, cookie=None):
    """`cookie` is the secret that saved studies belong to; a new one if left out."""
    headers = {"Cookie": f"epicore_owner={cookie or secrets.token_hex(32)}"}
    stream = address.replace("http", "ws", 1) + "/_stcore/stream"
    async with connect(stream, additional_headers=headers, max_size=None, proxy=None, ping_interval=None) as socket:
        yield LightVisitor(socket, address)


class LightVisitor:
    """It keeps the page's elements as a browser does, and repeats the parts that ask to be run again on a timer."""

    def __init__(self, socket, address):
        self._socket, self._address = socket, address
        self._query, self._page_hash, self._page_hashes = "", "", {}
        self._shown = {}  # the deltas that hold elements, by their place on the page
        self._timers = {}  # the seconds between runs, by fragment
        self._remembered = {}  # large messages, which the server sends again only as a hash

    @property
    def token(self):
        """Of the view in the address."""
        return parse_qs(self._query)["s"][0]

    def elements(self, kind):
        """Those on the page of this kind, such as "slider", from top to bottom."""
        shown = (self._shown[place].new_element for place in sorted(self._shown))
        return [getattr(element, kind) for element in shown if element.WhichOneof("type") == kind]

    def labelled(self, kind, label):
        return next(each for each in self.elements(kind) if each.label == label)

    def figures(self):
        """Each chart's data, by its title."""
        charts = (json.loads(each.bytes) for each in self.elements("bidi_component") if "plot" in each.component_name)
        return {chart["title"]: chart["figure"]["data"] for chart in charts if "figure" in chart}

    def alerts(self, kind):
        return [each.body for each in self.elements("alert") if each.format == kind]

    def errors(self):
        return self.alerts(Alert.ERROR) + [each.message for each in self.elements("exception")]

    @property
    def is_waiting(self):
        """Whether the page shows a job's progress in place of its result."""
        return bool(self._timers)

    async def open(self, page="", query=None):
        """Go to a page by its address. Like each action, it returns once the server has drawn the page."""
        self._query = self._query if query is None else query
        self._page_hash = self._page_hashes.get(page, "")
        await self._run(page_name=page)

    async def slide(self, slider, value):
        await self.change((slider, {"double_array_value": {"data": [value]}}))

    async def press(self, label, typed=()):
        """`typed` holds the text for the fields of the button's form, by their labels."""
        texts = [(self.labelled("text_input", field), {"string_value": text}) for field, text in dict(typed).items()]
        await self.change((self.labelled("button", label), {"trigger_value": True}), *texts)

    async def change(self, *changes):
        """Each change is a widget with the fields of its new `WidgetState`."""
        fragment = next(each.fragment_id for each in self._shown.values() if _widget_id(each) == changes[0][0].id)
        states = [{"id": widget.id, **fields} for widget, fields in changes]
        await self._run(widget_states={"widgets": states}, fragment_id=fragment)

    async def watch(self, seconds=PATIENCE_SECONDS):
        """Follow the page's progress bars until its results are there, or for at most this long."""
        deadline = time.monotonic() + seconds
        while self._timers and time.monotonic() + (pause := min(self._timers.values())) < deadline:
            await asyncio.sleep(pause)
            for fragment in list(self._timers):
                if fragment in self._timers:
                    await self._run(fragment_id=fragment, is_auto_rerun=True)

    async def _run(self, **request):
        request |= {"query_string": self._query, "page_script_hash": self._page_hash}
        request |= {"cached_message_hashes": list(self._remembered), "context_info": {"url": self._address}}
        await self._socket.send(BackMsg(rerun_script=request).SerializeToString())
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not self._take(ForwardMsg.FromString(await self._socket.recv())):
                pass

    def _take(self, message):
        """Apply one message to the page. True if it ends the answer."""
        place, fragments = tuple(message.metadata.delta_path), message.metadata.run.fragment_ids
        if message.ref_hash:
            message = self._remembered[message.ref_hash]
        elif message.metadata.cacheable:
            self._remembered[message.hash] = message
            if len(self._remembered) > 40:
                del self._remembered[next(iter(self._remembered))]
        match message.WhichOneof("type"):
            case "new_session":
                self._clear(fragments)
            case "delta" if message.delta.HasField("new_element"):
                self._shown[place] = message.delta
            case "delta":
                self._shown.pop(place, None)
            case "navigation":
                self._page_hash = message.navigation.page_script_hash
                self._page_hashes = {each.url_pathname: each.page_script_hash for each in message.navigation.app_pages}
            case "page_info_changed":
                self._query = message.page_info_changed.query_string
            case "auto_rerun":
                self._timers[message.auto_rerun.fragment_id] = message.auto_rerun.interval
            case "stop_auto_rerun":
                for fragment in message.stop_auto_rerun.fragment_ids:
                    self._timers.pop(fragment, None)
            case "script_finished":
                return message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN
        return False

    def _clear(self, fragments):
        """A run replaces the whole page, or what its fragments drew."""
        self._shown = {at: each for at, each in self._shown.items() if fragments and each.fragment_id not in fragments}
        if not fragments:
            self._timers.clear()


def _widget_id(delta):
    return getattr(getattr(delta.new_element, delta.new_element.WhichOneof("type")), "id", None)
