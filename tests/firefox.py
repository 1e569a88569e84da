"""A real Firefox, driven over the WebDriver protocol. Playwright drives only a build of its own."""

import shutil
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from tests.deployment import free_port, wait_until

PREFERENCES = {
    "app.normandy.enabled": False,
    "app.update.auto": False,
    "browser.region.update.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "extensions.update.enabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,  # so it can reach nothing by name
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "toolkit.telemetry.enabled": False,
}


class Firefox:
    def __init__(self, client, session):
        self._client, self._session = client, session

    def send(self, path, **fields):
        answer = self._client.post(f"/session/{self._session}/{path}", json=fields)
        assert answer.is_success, answer.text[:500]
        return answer.json()["value"]

    def find(self, xpath):
        """Waits for an element, outside any view that is being left."""
        return self.send("element", using="xpath", value=f"({xpath})[not(ancestor::main[@inert])]")

    def _on(self, xpath, action, **fields):
        (element,) = self.find(xpath).values()
        self.send(f"element/{element}/{action}", **fields)

    def click(self, words, tag="*[self::button or self::a or self::summary or self::label]"):
        self._on(f"//{tag}[starts-with(normalize-space(), '{words}')]", "click")

    def type(self, label, text):
        named = f"//label[starts-with(normalize-space(), '{label}')]"
        self._on(
            f"{named}//*[self::input or self::textarea] | //*[@id={named}/@for]", "value", text=str(text)
        )

    def see(self, words, tag="*"):
        self.find(f"//{tag}[contains(., '{words}')]")

    @contextmanager
    def in_report(self):
        self.send("frame", id=self.find("//iframe"))
        yield
        self.send("frame", id=None)


@contextmanager
def firefox():
    program, driver = map(shutil.which, ("firefox", "geckodriver"))
    if not (program and driver):
        pytest.skip("no firefox and geckodriver on PATH: run make test-programs")
    options = {"binary": str(Path(program).resolve()), "args": ["-headless"], "prefs": PREFERENCES}
    wanted = {"alwaysMatch": {"moz:firefoxOptions": options, "timeouts": {"implicit": 120_000}}}
    port = free_port()
    command = [driver, "--port", str(port), "--websocket-port", str(free_port())]
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=180, trust_env=False) as client,
    ):

        def is_ready():
            with suppress(httpx.TransportError):
                return client.get("/status").is_success

        try:
            wait_until(is_ready)
            started = client.post("/session", json={"capabilities": wanted}).json()["value"]
            assert "sessionId" in started, started
            try:
                yield Firefox(client, started["sessionId"])
            finally:
                client.delete(f"/session/{started['sessionId']}")
        finally:
            process.terminate()
