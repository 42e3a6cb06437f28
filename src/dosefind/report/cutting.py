"""A chart as an SVG file, and as separate panels and keys that the page can reflow."""

from io import StringIO
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from matplotlib.transforms import Bbox

from dosefind.report.charts import Chart
from dosefind.report.content import storable
from dosefind.report.drawing import draw
from dosefind.report.style import rendering


class Picture(NamedTuple):
    file: str
    panels: list[str]  # `svg` elements for the page
    keys: list[str]  # likewise, for each entry of the legend


def picture(chart: Chart) -> Picture:
    figure, panel_boxes, key_boxes = draw(chart)
    file = StringIO()
    about = {"Title": storable(chart.title), "Description": storable(chart.caption), "Date": None}
    with rendering(salt=chart.name):
        figure.savefig(file, format="svg", metadata=about)
    groups = {g.get("id"): g for g in ElementTree.fromstring(file.getvalue()).iterfind(".//{*}g")}

    def cut(gid: str, box: Bbox, attributes: dict[str, str]) -> str:
        top = 72 * figure.get_figheight() - box.y1
        view = f"{box.x0:g} {top:g} {box.width:g} {box.height:g}"
        svg = Element("svg", {"viewBox": view} | attributes)
        svg.append(_for_html(groups[gid]))
        return ElementTree.tostring(svg, encoding="unicode")

    panels = [
        cut(*place, {"role": "img", "aria-label": panel.description})
        for place, panel in zip(panel_boxes.items(), chart.panels, strict=True)
    ]
    keys = [cut(*place, {"class": "key", "aria-hidden": "true"}) for place in key_boxes.items()]
    return Picture(file.getvalue(), panels, keys)


def _for_html(group: Element) -> Element:
    """Without XML's namespaces, or the groups' ids, which would recur in every figure."""
    for node in group.iter():
        node.tag, node.tail = node.tag.rpartition("}")[2], None
        node.attrib = {name.rpartition("}")[2]: value for name, value in node.attrib.items()}
        if node.tag == "g":
            node.attrib.pop("id", None)
            node.text = None
    return group
