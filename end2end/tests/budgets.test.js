import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";

import { Webhook } from "standardwebhooks";

import { stage } from "../support/browser.js";
import { until } from "../support/site.js";

const user = (username, role) => ({ username, roles: [{ role }] });
const policy = {
  resources: [{ resource_type: "model_endpoint", resource_id: "qwen@gpu-1", name: "Qwen" }],
  roles: [{ slug: "analyst", name: "Analyst", permissions: ["ai.generate"] }],
  users: [user("root", "admin"), user("ada", "analyst"), user("ed", "editor"), user("proxy", "gateway")],
};

test("limits are set, a costly request is announced and approved, and the spend shows", async (t) => {
  const { site, signedIn } = await stage(t, { policy, people: ["root", "ada", "ed"] });
  const [root, gateway, events] = [await signedIn("root"), site.api("proxy"), []];

  await root.open("/roles/analyst?tab=limits");
  await root.sees("No cap on AI spend");
  root.expects(422);
  await root.fill({ "Dollars a month": "ten", "Approval above, in dollars": "0.50", "Allowed models": "qwen" });
  await root.press("Save limits");
  await root.sees("Must be a number of dollars");
  await root.fill({ "Dollars a month": "$10" });
  await root.press("Save limits");
  await root.isTold("The limits are saved, and in force for 1 holder.");

  await root.follow("Catalog");
  await root.press("Edit Qwen");
  await root.fill({ Input: "0", Output: "1000" });
  await root.press("Save");
  await root.isTold("Qwen is saved.");

  const receiver = createServer(async (request, response) => {
    events.push([await text(request), request.headers]);
    response.end();
  }).listen(0, "127.0.0.1");
  t.after(() => receiver.close().closeAllConnections());
  await once(receiver, "listening");
  await root.open("/settings?tab=webhooks");
  await root.press("Add a webhook");
  await root.fill({ Address: `http://127.0.0.1:${receiver.address().port}/`, Name: "Chat" });
  await root.findsItAccessible();
  await root.press("Add");
  const verifier = new Webhook(await root.page.getByText(/^whsec_/).textContent());
  await root.press("Done");
  await root.press("Send a test to Chat");
  await root.isTold("The test event arrived: 200 OK.");

  const ask = (note) => gateway("POST /ai/reservations", { user: "ada", model: "qwen@gpu-1", max_tokens: 9000, note });
  const wanted = await ask("Summarise <b>everything</b>");
  assert.equal(wanted.status, "needs_approval");
  await until("the request is announced", () => events.length === 2);
  assert.equal(verifier.verify(...events[1]).data.id, wanted.id);

  const ed = await signedIn("ed");
  const decide = async (verb, comment) => {
    await ed.open("/requests?tab=costly");
    await ed.press(verb);
    await ed.fill({ Comment: comment });
    await ed.findsItAccessible();
    await ed.press(verb);
  };
  const unwanted = await ask();
  await gateway(`POST /ai/reservations/${unwanted.id}/release`);
  await decide("Approve", "Just this once");
  await ed.isTold("Approved. The request of ada may go ahead.");
  await ed.sees("Summarise <b>everything</b>");
  const polled = await gateway(`GET /ai/reservations/${wanted.id}`);
  assert.deepEqual([polled.status, polled.decided_by, polled.comment], ["allowed", "ed", "Just this once"]);
  await gateway(`POST /ai/reservations/${wanted.id}/settle`, { output_tokens: 8500 });

  const second = await gateway("POST /ai/reservations", { user: "ada", model: "qwen@gpu-1", max_tokens: 1000 });
  await decide("Reject", "Enough");
  await ed.isTold("The request of ada is rejected.");
  assert.equal((await gateway(`GET /ai/reservations/${second.id}`)).reason, "rejected");

  await root.follow("Budgets");
  await root.sees("85% of $10.00");
  const [file] = await Promise.all([root.page.waitForEvent("download"), root.follow("Export CSV")]);
  assert.match(readFileSync(await file.path(), "utf8"), /"ada","default","qwen@gpu-1","1","0","0","8500","8.5"/);
  await root.follow("ada");
  await root.sees("Set by the role Analyst");
  await root.press("Override limits");
  await root.fill({ "Dollars a month": "8" });
  await root.press("Save");
  await root.isTold("The overrides are saved");

  const ada = await signedIn("ada");
  await ada.open("/me?tab=budget");
  await Promise.all(["$8.50", "Used up", "Set by an override"].map((words) => ada.sees(words)));
  assert.equal(await ada.page.getByRole("button", { name: "Override limits" }).count(), 0);
});

test("a wrong cost is corrected, and the user can generate again", async (t) => {
  const { site, signedIn } = await stage(t, { policy, people: ["root"] });
  await site.api("root")("PATCH /roles/analyst", { ai_limits: { monthly_cost_limit_usd: 10, allowed_models: ["qwen"] } });
  const [root, gateway] = [await signedIn("root"), site.api("proxy")];
  const ask = () => gateway("POST /ai/reservations", { user: "ada", model: "qwen@gpu-1", estimated_cost_usd: 0.1 });
  await gateway(`POST /ai/reservations/${(await ask()).id}/settle`, { cost_usd: 1_000_000 });
  assert.equal((await ask()).reason, "monthly_limit");

  await root.follow("Budgets");
  await root.seesRows("Costliest requests", 1);
  await root.findsItAccessible();
  await root.press("Correct the cost");
  await root.fill({ "Correct cost in dollars": "$1.25", Reason: "The gateway sent micro-dollars." });
  await root.findsItAccessible();
  await root.press("Save");
  await root.isTold("The request of ada now costs $1.25.");
  await root.sees("of $10.00");
  assert.equal((await ask()).status, "allowed");
  await root.follow("Audit log");
  await root.sees(/corrected/);
});
