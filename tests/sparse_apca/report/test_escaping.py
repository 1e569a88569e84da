import re
from html.parser import HTMLParser

from sparse_apca.report.render import render_report
from tests.sparse_apca.report.samples import HOSTILE, data, figures, fitted, hostile, markup


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def strings(node):
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from strings(child)


def test_texts_add_no_elements():
    page = Parsed(render_report(*hostile()))
    assert set(HOSTILE) <= set(page.texts)
    assert not {"img", "a"} & {tag for tag, _ in page.tags}
    assert page.tags.count(("script", {})) == Parsed(render_report(fitted())).tags.count(("script", {}))


def test_json_cannot_end_its_script():
    report = render_report(*hostile())
    blocks = re.findall(r'<script type="application/json"[^>]*>(.*?)</script>', markup(report))
    assert len(blocks) == len(figures(report)) + 1
    assert not any("<" in block for block in blocks)
    assert set(HOSTILE) == set(data(report)["groups"]["names"])


def test_figures_get_no_tags_or_entities_from_users():
    texts = list(strings(figures(render_report(*hostile()))))
    tags = {tag for text in texts for tag in re.findall(r"<[^>]*>?", text)}
    assert tags == {"<b>", "</b>", "<br>", "<extra>", "</extra>"}
    assert any("&amp;lt;b&amp;gt;" in text for text in texts)


def test_the_file_refers_to_nothing_and_may_fetch_nothing():
    tags = Parsed(render_report(fitted())).tags
    assert [found[name] for _, found in tags for name in ("src", "href") if name in found] == ["data:,"]
    policy = next(found["content"] for _, found in tags if "http-equiv" in found)
    assert policy.startswith("default-src 'none';")
    assert re.search(r"script-src( 'sha256-[^']+')+;", policy)
