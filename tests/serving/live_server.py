"""The routes and store of `serve --learn`, with no server process and no training."""

from types import SimpleNamespace

from spacy_guided.corpora.options import ReadOptions
from spacy_guided.serving.app import Routes
from spacy_guided.serving.base_pipeline import update_manifest
from spacy_guided.serving.initial_data import add_initial_data, read_initial_data
from spacy_guided.serving.schemas import WebhookEvent
from spacy_guided.serving.store import AnnotationStore

FOOD, PLACE = ("borscht", "FOOD"), ("Oslo", "Place")
OSLO = ("Oslo", "LOC")
UPDATE = {"action": "ANNOTATION_UPDATED"}


def day(number):
    return f"2024-01-{number:02}T00:00:00Z"


class LiveServer:
    """A server's routes over a real store."""

    def __init__(self, path):
        self.path, self.messages = path, []
        self.open()

    def open(self):
        self.store = AnnotationStore(self.path)
        update_manifest(self.store, None, None, None, self.messages.append)
        retrainer = SimpleNamespace(store=self.store, request_training=lambda: None)
        self._routes = Routes(None, retrainer, self.messages.append)

    def restart(self):
        self.store.close()
        self.open()

    def send(self, body):
        return self._routes.webhook(WebhookEvent(**body))["stored"]

    def add(self, *paths):
        add_initial_data(
            read_initial_data(paths, ReadOptions(), self.messages.append),
            self.store,
            self.messages.append,
        )
        return self.messages[-1]

    @property
    def labels(self):
        pairs = ((x["text"], x["spans"]) for x in self.store.folder.records())
        return [[(t[x["start"] : x["end"]], x["label"]) for x in spans] for t, spans in pairs]
