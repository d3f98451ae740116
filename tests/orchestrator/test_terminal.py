import io
import json
import os
import pty
import select
import signal
import subprocess

from rich.console import Console

from orchestrator.dashboard.panels import picture
from orchestrator.lab.events import FailLink
from orchestrator.lab.report import view
from tests.support.live import eventually
from tests.support.networks import network_of, settled, simulate


def test_the_picture_fits_its_terminal_and_shows_names_as_they_are():
    odd = "[bold]A[/]"
    lab = simulate(network_of([(odd, "B"), ("B", "C"), ("C", odd)], [(odd, "B", 3)]), "forager")
    lab.inject(FailLink(odd, "B"))
    settled(lab)
    for width, height in ((80, 24), (140, 50), (40, 12)):
        console = Console(file=io.StringIO(), width=width)
        console.print(picture(view(lab.conductor, "sim", lab.now), width, height))
        text = console.file.getvalue()
        assert max(map(len, text.splitlines())) <= width
        if width >= 80:
            assert len(text.splitlines()) < height
            assert f"{odd} → C" in text
            assert "▲─" in text


def test_watch_and_events_follow_the_lab_until_it_ends(antlab):
    antlab.up("ring:4", "--protocol", "spf")
    watch, events = antlab.start("watch"), antlab.start("events", "--json")
    antlab("fail", "link", "r0", "r1")
    eventually(lambda: "healed" in events.log.read_text())
    rows = [json.loads(line) for line in events.log.read_text().splitlines()]
    assert {"action": "fail link", "a": "r0", "b": "r1"} in [row["event"] for row in rows]
    eventually(lambda: "link r0 – r1 failed" in watch.log.read_text())
    assert "\x1b" not in watch.log.read_text()
    assert "link r0 – r1 failed" in antlab("events", "--no-follow").stdout

    events.send_signal(signal.SIGINT)
    assert events.wait(30) == 0
    antlab("down")
    assert watch.wait(30) == 0


def test_on_a_terminal_watch_draws_a_chart(antlab):
    antlab.up("ring:4", "--protocol", "spf")
    ours, theirs = pty.openpty()
    seen = bytearray()

    def drawn():
        while select.select([ours], [], [], 0)[0]:
            seen.extend(os.read(ours, 65536))
        return b"Busiest links" in seen

    with subprocess.Popen([*antlab.program, "watch"], env={**antlab.env, "TERM": "xterm"}, stdout=theirs) as watch:
        try:
            eventually(drawn)
        finally:
            watch.kill()
            os.close(ours)
            os.close(theirs)
    assert "╌ spf" in seen.decode(errors="ignore")
