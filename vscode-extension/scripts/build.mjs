// `package` builds tpnlang.vsix, with the server's wheel inside; `tests` bundles the tests.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, rmSync } from "node:fs";
import path from "node:path";
import process from "node:process";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";

const extension = path.dirname(import.meta.dirname);
const checkout = path.dirname(extension);
const bundled = { absWorkingDir: extension, bundle: true, target: "es2022", logLevel: "warning" };

function buildWheel() {
  const windows = process.platform === "win32";
  const own = path.join(checkout, ".venv", windows ? "Scripts/python.exe" : "bin/python");
  const python = existsSync(own) ? own : windows ? "python" : "python3";
  const pip = ["-m", "pip", "wheel", "--quiet", "--disable-pip-version-check", "--no-deps"];
  execFileSync(python, [...pip, "--wheel-dir", path.join(extension, "out"), checkout], { stdio: "inherit" });
}

async function buildPackage() {
  rmSync(path.join(extension, "out"), { recursive: true, force: true });
  const shipped = { ...bundled, minify: true, outdir: "out" };
  await build({ ...shipped, entryPoints: ["src/extension.ts"], platform: "node", external: ["vscode"] });
  await build({ ...shipped, entryPoints: ["src/webview.ts"] });
  buildWheel();
  await createVSIX({
    cwd: extension,
    packagePath: path.join(extension, "tpnlang.vsix"),
    dependencies: false,
    allowMissingRepository: true,
    skipLicense: true,
  });
}

async function buildTests() {
  const tests = readdirSync(path.join(extension, "test"), { recursive: true }).filter((name) =>
    name.endsWith(".test.ts"),
  );
  const entryPoints = tests.map((name) => path.join("test", name));
  await build({
    ...bundled,
    entryPoints,
    platform: "node",
    packages: "external",
    outbase: "test",
    outdir: "out/test",
  });
}

await (process.argv[2] === "tests" ? buildTests() : buildPackage());
