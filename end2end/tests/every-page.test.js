import assert from "node:assert/strict";
import { test } from "node:test";

import { stage } from "../support/browser.js";
import { PAGES, demoPassword } from "../support/pages.js";

const LOOKS = { "light and wide": {}, "dark and narrow": { colorScheme: "dark", viewport: { width: 390, height: 844 } } };

for (const [look, context] of Object.entries(LOOKS)) {
  test(`every page hydrates, fits and passes axe: ${look}`, async (t) => {
    const { site, visitor } = await stage(t, { command: "demo" });
    const ada = await (await visitor(context)).signIn("ada", demoPassword(site));
    for (const address of [...PAGES, "/api/docs"]) {
      await t.test(address, async () => {
        const response = await (address.startsWith("/api/") ? ada.page.goto(address) : ada.open(address));
        assert.equal(response.status(), 200);
        assert.ok(await ada.page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "it scrolls sideways");
        await ada.findsItAccessible();
      });
    }
  });
}
