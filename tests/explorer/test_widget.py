"""The widget's own script and frame, in a page that stands in for a notebook."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import overstory as ov
from overstory.explorer.payload import content
from tests.extras import require
from tests.reviewing import give_name, swapped_table

HOST = """<meta charset=utf-8><style>%s</style><body style="margin:0"><script type=module>%s
const state = %s;
const listeners = [];
window.unsent = {};
window.model = {
  get: (name) => state[name],
  on: (event, listener) => listeners.push([event, listener]),
  set(name, value) {
    state[name] = unsent[name] = value;
    for (const [event, listener] of listeners) if (event === `change:${name}`) listener();
  },
  save_changes() {},
};
window.show = () => render({ model, el: document.body });
show();
</script>"""


class Notebook:
    """Shows a widget, and carries its state to Python and back when asked."""

    def __init__(self, visit, widget, path):
        self.widget = widget
        state = widget.get_state()
        script = json.dumps(state).replace("<", r"\u003c")
        path.write_text(HOST % (state["_css"], state["_esm"], script), "utf-8")
        self.page = visit(path).page
        self.frame = self.page.frame_locator("iframe").first
        self.frame.locator("main").wait_for()

    def to_page(self, name):
        self.page.evaluate("pair => model.set(...pair)", [name, getattr(self.widget, name)])

    def to_python(self):
        # Messages arrive in order, so this one comes after all that the frame has sent.
        self.page.evaluate(
            "window.isSettled = false; onmessage = ({data}) => isSettled ||= data === 'last'; 0"
        )
        self.frame.locator("main").evaluate("parent.postMessage('last', '*')")
        self.page.wait_for_function("isSettled")
        self.widget.set_state(self.page.evaluate("unsent"))

    def press(self, name):
        self.frame.get_by_role("button", name=name, exact=True).click()

    def search(self, query):
        self.frame.get_by_label("Search").fill(query)
        self.page.keyboard.press("Enter")

    def saved(self):
        with self.page.expect_download() as download:
            self.press("Save CSV")
        return pd.read_csv(io.BytesIO(Path(download.value.path()).read_bytes()))


@pytest.fixture(scope="module")
def table():
    table = swapped_table(400, 20).set_axis(np.random.default_rng(0).permutation(400))
    return table.assign(kind=table["kind"].map({"low": 1, "mid": 2, "top": 3}))


@pytest.fixture(scope="module")
def model(table):
    require("anywidget")
    return ov.RFPHATE(n_estimators=40).fit(table[["a", "b"]], table["kind"])


@pytest.fixture
def show(visit, tmp_path):
    return lambda widget: Notebook(visit, widget, tmp_path / "notebook.html")


def test_labels_select_their_own_rows(show, model, table):
    widget = ov.widget(model, table)
    notebook = show(widget)
    for selection, query in [
        (table.query("b > 1").index, "b > 1"),
        (table.sort_index()["b"] < -1, "b < -1"),
    ]:
        widget.selection = selection
        wanted = table.query(query)
        pd.testing.assert_frame_equal(table.iloc[widget.selection], wanted)
        notebook.to_page("selection")
        expect(notebook.frame.locator("#selection h2")).to_have_text(f"{len(wanted)} rows selected")
        np.testing.assert_allclose(notebook.saved()["b"], wanted["b"])
    with pytest.raises(ov.InputError, match="has no '400'"):
        widget.selection = pd.Index([399, 400])


def test_new_rows_are_selected_by_their_labels(model, table):
    new = table[:30].set_axis(range(1000, 1030))
    widget = ov.widget(model, table, new=new)
    widget.selection = new.index[:2]
    assert widget.selection == [400, 401]
    assert widget.annotations.index.tolist() == [*table.index, *new.index]


def test_python_reads_the_annotations_and_a_new_frame_shows_them(show, model, table):
    widget = ov.widget(model, table, leave_out=["secret"])
    assert widget.annotations.shape == (400, 0)
    heard = []
    widget.observe(lambda change: heard.append(change.new), "annotations")
    notebook = show(widget)
    notebook.search("b > 1")
    give_name(notebook.frame, "High b")
    notebook.frame.locator("#regions .item").first.click()
    give_name(notebook.frame, "Heartland")
    notebook.press("Review")
    notebook.page.keyboard.type("acc")
    notebook.press("Clear")
    notebook.to_python()

    annotations = widget.annotations
    assert heard[-1] is annotations
    assert annotations.columns.tolist() == ["Region", "High b", "Label review", "Corrected kind"]
    pd.testing.assert_series_equal(annotations["High b"], table["b"] > 1, check_names=False)
    listed = ov.explain(model, table).doubtful_rows
    outcomes = dict(zip(listed.index, ["accepted", "corrected", "corrected"], strict=False))
    assert annotations["Label review"].dropna().to_dict() == outcomes
    mended = annotations["Corrected kind"].fillna(table["kind"])
    assert mended[mended != table["kind"]].to_dict() == listed["prediction"].iloc[1:3].to_dict()
    saved = notebook.saved()
    for name, column in annotations.items():
        assert saved.set_axis(table.index)[name].dropna().to_dict() == column.dropna().to_dict()
    assert "Heartland" in set(saved["Region"]) and "secret" not in saved

    notebook.page.evaluate("document.body.append(document.querySelector('iframe'))")
    expect(notebook.frame.locator("#annotations .item")).to_have_count(4)
    pd.testing.assert_frame_equal(notebook.saved(), saved)
    notebook.page.evaluate("show(); 0")
    second = notebook.page.frame_locator("iframe").last
    expect(second.locator("#annotations .item")).to_have_count(4)
    notebook.press("Remove High b")
    expect(second.locator("#annotations .item")).to_have_count(3)
    notebook.to_python()
    assert "High b" not in widget.annotations


def test_rows_that_a_sample_lacks_are_spoken_of(show, model, table, monkeypatch):
    monkeypatch.setattr(content, "MOST_ROWS", 200)
    widget = ov.widget(model, table)
    notebook = show(widget)
    is_held = np.isin(np.arange(400), notebook.saved()["row"] - 1)
    n_held = is_held[:50].sum()
    with pytest.warns(ov.OverstoryWarning, match=f"lacks {50 - n_held} of these 50 rows"):
        widget.selection = range(50)
    notebook.to_page("selection")
    expect(notebook.frame.locator("#selection")).to_contain_text(f"has {n_held} of the 50 rows")
    give_name(notebook.frame, "First")
    notebook.page.evaluate("delete unsent.selection")
    notebook.to_python()
    assert widget.selection == list(range(50))
    assert widget.annotations["First"].isna().tolist() == (~is_held).tolist()
    assert widget.annotations["First"].sum() == n_held
    with pytest.warns(ov.OverstoryWarning, match="lacks 200 of these 200 rows"):
        widget.selection = ~is_held
    notebook.to_page("selection")
    expect(notebook.frame.locator("#notice")).to_contain_text("has 0 of the 200 rows")


@pytest.mark.parametrize("width", [760, 1100])
def test_a_low_widget_keeps_its_findings_in_reach(show, model, table, width):
    widget = ov.widget(model, table)
    notebook = show(widget)
    notebook.page.set_viewport_size({"width": width, "height": 720})
    widget.height = 400
    notebook.to_page("height")
    assert notebook.page.locator("iframe").bounding_box()["height"] == 400
    findings = notebook.frame.locator("#side > .scroll").bounding_box()
    assert findings["height"] > 260 and findings["y"] + findings["height"] <= 400
    expect(notebook.frame.locator("#verdict h2")).to_be_in_viewport(ratio=1)
    notebook.press("Review")
    expect(notebook.frame.locator("#review")).to_be_in_viewport(ratio=0.99)
    expect(notebook.frame.locator("#selection h2")).to_be_in_viewport(ratio=1)


@pytest.mark.parametrize("kind", ["widget", "page"])
def test_the_frame_follows_the_notebooks_theme(kind, show, visit, model, table, tmp_path):
    if kind == "widget":
        page = show(ov.widget(model, table)).page
    else:
        path = tmp_path / "output.html"
        path.write_text(f"<meta charset=utf-8>{ov.explore(model, table)._repr_html_()}", "utf-8")
        page = visit(path).page
    # Playwright would otherwise impose a scheme of its own on every frame.
    page.emulate_media(color_scheme="null")
    root = page.frame_locator("iframe").locator("html")
    for name, dark, light in [
        ("data-jp-theme-light", "false", "true"),
        ("data-vscode-theme-kind", "vscode-dark", "vscode-light"),
    ]:
        for value, theme in [(dark, "dark"), (light, "light")]:
            page.evaluate("pair => document.body.setAttribute(...pair)", [name, value])
            expect(root).to_have_attribute("data-theme", theme)
