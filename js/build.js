// Bundles js/ into the Python package. With --check, fails if the committed bundles are stale.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

// Every widget instance carries its whole bundle to the browser.
const MOST_BYTES = 60_000;

const { outputFiles } = await build({
  entryPoints: [
    ...["map", "planes", "picker", "html", "page", "demo"].map((name) => `js/src/${name}.js`),
    ...["map", "planes", "explorer", "page", "demo"].map((name) => `js/styles/${name}.css`),
  ],
  entryNames: "[name]",
  outdir: "src/somlens/_widgets/static",
  bundle: true,
  minify: true,
  format: "esm",
  target: ["es2022", "chrome111", "firefox115", "safari16.4"],
  write: false,
});

for (const { path, contents } of outputFiles) {
  if (contents.length > MOST_BYTES) throw new Error(`${path} is over ${MOST_BYTES} bytes.`);
  if (!process.argv.includes("--check")) writeFileSync(path, contents);
  else if (!existsSync(path) || !readFileSync(path).equals(contents)) {
    throw new Error(`${path} is stale. Run "make bundle" and commit the result.`);
  }
}
