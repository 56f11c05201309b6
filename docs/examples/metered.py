"""Wraps an OpenAI-style call in reserve and settle: metered.py USER MODEL@SERVER PROMPT"""
import json
import os
import sys
import time
import uuid
from urllib.request import Request, urlopen


def call(url: str, body: dict | None, headers: dict[str, str]) -> dict:
    data = None if body is None else json.dumps(body).encode()
    with urlopen(Request(url, data, {"Content-Type": "application/json", **headers}), timeout=300) as answer:
        return json.load(answer)


def reservations(path: str, body: dict | None = None, **headers: str) -> dict:
    headers["Authorization"] = f"Bearer {os.environ['PORTCULLIS_TOKEN']}"
    return call(f"{os.environ['PORTCULLIS_URL']}/api/v1/ai/reservations{path}", body, headers)["data"]


def chat(user: str, model: str, prompt: str) -> str:
    # A token is at least a byte, so with some room for the chat template this is an upper bound.
    request = {"user": user, "model": model, "input_tokens": len(prompt.encode()) + 50, "max_tokens": 600}
    hold = reservations("", request, **{"Idempotency-Key": str(uuid.uuid4())})
    while hold["status"] == "needs_approval":
        time.sleep(5)
        hold = reservations(f"/{hold['id']}")
    if hold["status"] != "allowed":
        sys.exit(f"refused: {hold['reason']}")

    try:
        answer = call(
            f"{os.environ['OPENAI_BASE_URL']}/chat/completions",
            {"model": model.rsplit("@", 1)[0], "max_tokens": hold["max_tokens"],
             "messages": [{"role": "user", "content": prompt}]},
            {"Authorization": f"Bearer {os.environ.get('OPENAI_API_KEY', 'none')}"},
        )
    except OSError:
        reservations(f"/{hold['id']}/release", {})
        raise
    used = answer["usage"]
    reservations(f"/{hold['id']}/settle",
                 {"input_tokens": used["prompt_tokens"], "output_tokens": used["completion_tokens"]})
    return answer["choices"][0]["message"]["content"]


if __name__ == "__main__":
    print(chat(*sys.argv[1:]))
