"""Makes search work when the site is opened from disk, without a script from another host.

Search runs in a web worker, and browsers refuse to load a worker from a file:// address. The theme's way
around that is a script from the internet. Ours holds the worker's code as a string, and runs it from memory.
"""

import json

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

SCRIPT_PATH = "assets/offline-search.js"
SCRIPT = """if (location.protocol === "file:") {
  const address = URL.createObjectURL(new Blob([WORKER_CODE], {type: "text/javascript"}));
  window.Worker = class extends Worker { constructor() { super(address); } };
}
"""


def on_files(files: Files, config: MkDocsConfig) -> None:
    (worker,) = (file for file in files.javascript_files() if "/workers/search." in file.src_uri)
    script = SCRIPT.replace("WORKER_CODE", json.dumps(worker.content_string))
    files.append(File.generated(config, SCRIPT_PATH, content=script))
    config.extra["polyfills"] = [SCRIPT_PATH]
