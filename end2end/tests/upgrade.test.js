import assert from "node:assert/strict";
import { test } from "node:test";

import { stage } from "../support/browser.js";

const copyOf = new URL("../../tests/fixtures/version-1-edge-cases/site.db", import.meta.url);

test("after an upgrade without the key file, the console says what needs attention", async (t) => {
  const { signedIn } = await stage(t, { copyOf });
  const root = await signedIn("root");
  const adoption = /This site already uses or covers that name, in the permission budgets:write, the role planner/;
  await Promise.all([/The key file .* is missing/, adoption, "no longer maps the group “lab”"].map((words) => root.sees(words)));
  await root.findsItAccessible();

  await root.follow("See the mappings");
  await root.sees("Ended when its target was deleted");
  await root.findsItAccessible();
  await root.press("Remove the mapping of lab to lab");
  await root.isTold("The mappings are saved.");
  await root.press("Adopt the permission");
  await root.findsItAccessible();
  await root.press("Adopt");
  await root.isTold("budgets:write is now an administrative permission.");
  await root.open("/settings");
  assert.equal(await root.page.locator(".notice").count(), 1);
});

test("a password link can revoke the user's tokens", async (t) => {
  const { site, signedIn } = await stage(t, { copyOf });
  const [root, ada] = [await signedIn("root"), site.api("ada")];
  await ada("GET /me");
  await root.open("/users/ada?tab=profile");
  await root.box(/^Also revoke their tokens/).check();
  await root.findsItAccessible();
  await root.press("Make a password link");
  await root.sees("/welcome");
  await assert.rejects(ada("GET /me"));
});
