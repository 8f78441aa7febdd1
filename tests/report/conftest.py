import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest


class Page(HTMLParser):
    """A page's text and links. Reading one checks that it can run nothing and fetches nothing."""

    def __init__(self, path):
        super().__init__()
        self.path, self.text, self.tags, self.links, self.classes = Path(path), "", set(), [], []
        self.images = []
        self.feed(self.path.read_text(encoding="utf-8"))
        assert "script" not in self.tags

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        self.tags.add(tag)
        self.classes.append(named.get("class"))
        assert not any(name.startswith("on") for name in named)
        if "href" in named:
            self.links.append((self.path.parent / named["href"]).resolve())
        if "src" in named:
            image = base64.b64decode(named["src"].removeprefix("data:image/svg+xml;base64,"))
            root = ElementTree.fromstring(image)
            assert not any(element.tag.endswith("img") for element in root.iter())
            self.images.append(" ".join(root.itertext()))

    def handle_data(self, data):
        self.text += data

    def has_in_order(self, *phrases):
        places = [self.text.index(phrase) for phrase in phrases]
        return places == sorted(places)


@pytest.fixture
def page():
    return Page
