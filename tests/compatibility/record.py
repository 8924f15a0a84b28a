"""Record a release's replies: python -m tests.compatibility.record URL NAME.

Serve the release from a checkout of its own. A recording is made once, and never rewritten.
"""

import json
import sys
from pathlib import Path

import httpx

from tests.compatibility import later_spread, spread, third_spread

RECORDINGS = Path(__file__).parent / "recordings"
REQUESTS = {
    "dcdaced": spread.REQUESTS,
    "70dbeeb": later_spread.REQUESTS,
    "65898fa": third_spread.REQUESTS,
}


def send(client, request):
    reply = client.request(request["method"], request["url"], content=request.get("body"))
    media_type = reply.headers["content-type"].split(";")[0]
    content = reply.json() if media_type.endswith("json") else reply.content.decode()
    return {"status": reply.status_code, "media_type": media_type, "content": content}


def record(url, name):
    with (
        httpx.Client(base_url=url, timeout=120, trust_env=False) as client,
        (RECORDINGS / f"{name}.jsonl").open("x", encoding="utf-8") as file,
    ):
        for request in REQUESTS[name]:
            exchange = {"request": request, "reply": send(client, request)}
            print(json.dumps(exchange, ensure_ascii=False, separators=(",", ":")), file=file)


if __name__ == "__main__":
    record(*sys.argv[1:])
