"""May a user use a resource? Asks the cache alone: reader.py URL USER_ID TYPE ID [WORKSPACE]"""
import json
import sys

import redis


def covers(held: str, wanted: str) -> bool:
    name, at, server = wanted.rpartition("@")
    patterns = ["*", f"{wanted}@*"] + ([f"*@{server}", f"{name}@*"] if at else [])
    return held == wanted or held in patterns


def may_use(cache: redis.Redis, user_id: str, kind: str, wanted: str, workspace: str = "default") -> bool:
    scope = "" if workspace == "default" else f":workspace:{workspace}"
    listed = cache.hget(f"user:{user_id}{scope}:permissions", kind)
    # No hash means no access.
    return any(covers(held, wanted) for held in json.loads(listed or "[]"))


if __name__ == "__main__":
    allowed = may_use(redis.Redis.from_url(sys.argv[1]), *sys.argv[2:])
    print("allowed" if allowed else "denied")
    sys.exit(0 if allowed else 1)
