// A private Python environment, made from the wheel that the extension carries.
import { rm } from "node:fs/promises";
import { inEnvironment, isForbidden, onPath, run, type Surroundings } from "./discovery";

const PYTHONS = ["python3", "python", "py", "python3.14", "python3.13", "python3.12", "python3.11"];
const VERSION_TEST = "import sys; sys.exit(0 if sys.version_info >= (3, 11) else 'older than 3.11')";
const MINUTE_MS = 60_000;

async function findPython(surroundings: Surroundings): Promise<string> {
  const installed = PYTHONS.flatMap((name) => onPath(name, surroundings.searchPath));
  const tried = [];
  for (const python of installed.filter((file) => !isForbidden(file, surroundings))) {
    try {
      await run(python, ["-I", "-c", VERSION_TEST], MINUTE_MS);
      return python;
    } catch (error) {
      tried.push(` Tried ${python}: ${(error as Error).message}.`);
    }
  }
  throw new Error(`PATH has no Python 3.11 or later.${tried.join("")}`);
}

export async function setUpEnvironment(
  wheel: string,
  surroundings: Surroundings,
  report: (step: string) => void,
): Promise<void> {
  const environment = surroundings.privateEnvironment;
  const python = await findPython(surroundings);
  try {
    report(`creating an environment with ${python}`);
    await run(python, ["-I", "-m", "venv", "--clear", environment], 5 * MINUTE_MS);
    report("installing tpnlang and downloading its dependencies");
    const install = ["-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", wheel];
    await run(inEnvironment(environment, "python"), install, 20 * MINUTE_MS);
  } catch (error) {
    await rm(environment, { recursive: true, force: true });
    throw error;
  }
}
