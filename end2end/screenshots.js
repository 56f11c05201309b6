// Photographs the demo: node screenshots.js FOLDER [light|dark|narrow] [USER] [ADDRESS…]

import { Person, launch } from "./support/browser.js";
import { PAGES, demoPassword } from "./support/pages.js";
import { Site } from "./support/site.js";

const LOOKS = { light: {}, dark: { colorScheme: "dark" }, narrow: { viewport: { width: 390, height: 844 } } };

const [folder, look = "light", user = "ada", ...addresses] = process.argv.slice(2);
const [site, browser] = [await Site.start({ command: "demo" }), await launch()];
try {
  const person = await (await Person.at(browser, site, LOOKS[look])).signIn(user, demoPassword(site));
  for (const address of addresses.length > 0 ? addresses : PAGES) {
    await person.open(address);
    await person.page.screenshot({ path: `${folder}/${look}${address.replaceAll(/\W+/g, "-")}.png`, fullPage: true });
  }
  person.complaints.forEach((complaint) => console.error(complaint));
} finally {
  await browser.close();
  await site.stop();
}
