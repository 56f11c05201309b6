// Every page and tab of the demo.

const tabs = (path, ...names) => [path, ...names.map((name) => `${path}?tab=${name}`)];

export const PAGES = [
  "/",
  "/users",
  ...tabs("/users/mateo", "roles", "access", "teams", "tokens", "budget", "activity", "profile"),
  "/users/orchestrator?tab=tokens",
  ...tabs("/roles", "matrix"),
  ...tabs("/roles/ml-engineer", "resources", "limits", "holders"),
  "/teams",
  ...tabs("/teams/applied-ml", "roles", "resources", "settings"),
  "/workspaces",
  ...tabs("/workspaces/research", "teams", "settings"),
  ...tabs("/catalog", "skill"),
  "/requests",
  "/budgets",
  "/audit",
  ...tabs("/settings", "types", "webhooks", "routes&path=/v1/skills/pdf/run&user=mateo"),
  ...tabs("/me", "budget", "password"),
];

/** @param {import("./site.js").Site} site @returns {string} */
export function demoPassword(site) {
  return /demo-\w+/.exec(site.printed)[0];
}
