"""A fit's downloads: their names, and the report with and without its panel."""

from urllib.parse import quote

from typer.testing import CliRunner

import sparse_apca
from service.cli import app
from tests.sparse_apca.report.samples import EXAMPLES, data, text

OPTIONS = {"transform": "returns", "n_factors": 1, "sparsity": 17, "name": "Börse Q1"}


def test_downloads_are_named_and_the_report_is_the_librarys_until_the_values_are_gone(service, tmp_path):
    with sparse_apca.Client(service.url) as client:
        there = client.fit(EXAMPLES / "prices.csv", **OPTIONS)
        served = there.save_report(tmp_path / "there.html").read_text("utf-8")
    local = (
        sparse_apca.fit(EXAMPLES / "prices.csv", **OPTIONS)
        .save_report(tmp_path / "here.html")
        .read_text("utf-8")
    )
    assert (text(served), data(served)) == (text(local), data(local))
    assert "Börse Q1 · prices.csv" in text(served, "header")
    assert len(data(served)["shocks"][0]["moves"]) == 40

    url = f"/v1/fits/{there.id}"
    endings = {"report": "report.html", "shocks": "shocks.json"}
    for route in "report", "shocks", "shocks.csv", "factors.csv", "loadings.csv", "support.csv":
        ending = f"-Q1-paper-{endings.get(route, route)}"
        assert service.client.get(f"{url}/{route}").headers["Content-Disposition"] == (
            f'{"inline" if route in endings else "attachment"}; filename="B_rse{ending}"; '
            f"filename*=UTF-8''{quote('Börse')}{ending}"
        )

    service.client.delete(f"/v1/panels/{service.client.get(url).json()['request']['panel_id']}")
    assert service.client.get(f"{url}/report").text == served
    (service.data_dir / "store" / "panels" / service.client.get(url).json()["request"]["panel_id"]).unlink()
    without = service.client.get(f"{url}/report").text
    assert "deleted" in text(without, "p", "without-panel")
    assert text(without, "section", "shocks") == text(served, "section", "shocks")


def test_the_command_line_writes_the_same_report_with_and_without_a_service(service, tmp_path):
    command = ["fit", EXAMPLES / "storms.csv", "--method", "surprise", "--groups", EXAMPLES / "sectors.csv"]
    reports = []
    for where in [], ["--url", service.url]:
        ran = CliRunner().invoke(
            app, list(map(str, [*command, *where, "--report", tmp_path / "report.html"]))
        )
        assert ran.exit_code == 0, ran.output
        reports.append((tmp_path / "report.html").read_text("utf-8"))
    here, there = reports
    assert (text(here), data(here)) == (text(there), data(there))
    assert len(data(here)["shocks"][0]["groups"]) == 5
