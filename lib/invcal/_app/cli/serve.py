"""Serve the page to this computer alone, with Voilà."""

import argparse
import json
import logging
import os
import sys
import webbrowser
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from ..._estimators.common.require import InputError

# Whatever a file or one of Jupyter's extensions may say, the browser asks no other host.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"
_EXTENSIONS = (
    "anywidget",
    "@jupyter-widgets/jupyterlab-manager",
    "@voila-dashboards/widgets-manager8",
)


def require_extra(*packages: str) -> None:
    if not all(map(find_spec, packages)):
        raise InputError(f"The page needs the extra 'app': pip install {' '.join(packages)}")


def serve(given: argparse.Namespace) -> None:
    require_extra("anywidget", "ipykernel", "voila")
    import nbformat
    from ipykernel.kernelspec import make_ipkernel_cmd
    from voila.app import Voila

    class Server(Voila):  # type: ignore[misc]
        def launch_browser(self) -> None:  # Voilà's own leaves out the token.
            print(f"The page is at {self.display_url}\nCtrl+C stops it.", file=sys.stderr)
            if not given.no_browser:
                webbrowser.open(self.display_url)

    if given.file and not given.file.is_file():
        raise InputError(f"Cannot open {given.file}; name a file, or choose it on the page.")
    file = str(given.file.resolve()) if given.file else None
    cell = nbformat.v4.new_code_cell(f"import invcal\ninvcal.app({file!r})")
    kernel = {"name": "invcal", "display_name": "invcal", "language": "python"}
    start = make_ipkernel_cmd(extra_arguments=["--log-level=ERROR"])
    contents = {
        "invcal.ipynb": nbformat.writes(
            nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})
        ),
        "kernels/invcal/kernel.json": json.dumps({**kernel, "argv": start}),
        "voila/templates/invcal/conf.json": json.dumps({"base_template": "lab"}),
        "voila/templates/invcal/index.html.j2": (files(__package__) / "voila.html.j2").read_text(),
    }
    with TemporaryDirectory() as folder:
        for name, content in contents.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(content, "utf-8")
        os.environ["JUPYTER_PATH"] = folder  # Where Jupyter looks for kernels and templates.
        settings = {"headers": {"Content-Security-Policy": _POLICY}, "allow_remote_access": False}
        words = [str(Path(folder, "invcal.ipynb")), "--template=invcal", "--Voila.ip=127.0.0.1"]
        words += ["--token", "--Voila.open_browser=True", "--Voila.log_level=ERROR"]
        words += [f"--VoilaConfiguration.extension_allowlist={name}" for name in _EXTENSIONS]
        logging.getLogger("tornado").setLevel(logging.ERROR)
        Server.launch_instance(words, tornado_settings=settings)
