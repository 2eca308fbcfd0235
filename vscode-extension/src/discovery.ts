// Finds a working server. Knows nothing of VS Code, so that it is tested alone.
import { execFile } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { promisify } from "node:util";

export interface Surroundings {
  setting: string;
  trusted: boolean;
  folders: string[];
  /** The interpreter chosen in the Python extension. */
  interpreter?: string;
  /** The value of PATH. */
  searchPath: string;
  privateEnvironment: string;
}

export interface Candidate {
  origin: "setting" | "workspace" | "PATH" | "private environment";
  command: string;
}

export interface Failure extends Candidate {
  reason: string;
}

export interface Search {
  found?: Candidate;
  failures: Failure[];
}

const WINDOWS = process.platform === "win32";
const PROBE_TIMEOUT_MS = 60_000;

export function executable(folder: string, name: string): string {
  return path.join(folder, WINDOWS ? `${name}.exe` : name);
}

export function inEnvironment(environment: string, name: string): string {
  return executable(path.join(environment, WINDOWS ? "Scripts" : "bin"), name);
}

/** The files of this name on PATH. Relative entries depend on the current folder, and are left out. */
export function onPath(name: string, searchPath: string): string[] {
  const folders = searchPath.split(path.delimiter).filter((folder) => path.isAbsolute(folder));
  return [...new Set(folders)].map((folder) => executable(folder, name)).filter((file) => existsSync(file));
}

/** Whether the workspace supplies this existing file while it is not trusted. */
export function isForbidden(file: string, { trusted, folders }: Surroundings): boolean {
  const spellings = (name: string) => (existsSync(name) ? [name, realpathSync(name)] : [name]);
  const contains = (folder: string, name: string) => {
    const relative = path.relative(folder, name);
    return relative.split(path.sep)[0] !== ".." && !path.isAbsolute(relative);
  };
  return (
    !trusted &&
    folders.flatMap(spellings).some((folder) => spellings(file).some((name) => contains(folder, name)))
  );
}

/** Runs a program away from the workspace, and gives its output. A failure says why in one line. */
export async function run(command: string, args: string[], timeout: number): Promise<string> {
  try {
    return (await promisify(execFile)(command, args, { cwd: os.homedir(), timeout, windowsHide: true }))
      .stdout;
  } catch (error) {
    const { stderr, killed, message } = error as Error & { stderr?: string; killed?: boolean };
    const reason = killed
      ? `no answer in ${timeout / 1000} s`
      : stderr?.trim().split("\n").at(-1) || message.trim();
    throw new Error(reason, { cause: error });
  }
}

function fromSetting({ setting, folders, searchPath }: Surroundings): string[] {
  if (!setting) return [];
  const named = setting.replace(/^~(?=[\\/])/, () => os.homedir()).replace(/^\$\{workspaceFolder\}/, ".");
  if (path.basename(named) === named) return [onPath(named, searchPath)[0] ?? named];
  return [
    ...new Set((folders.length ? folders : [os.homedir()]).map((folder) => path.resolve(folder, named))),
  ];
}

function fromWorkspace({ folders, interpreter }: Surroundings): string[] {
  const environments = folders.flatMap((folder) => [".venv", "venv"].map((name) => path.join(folder, name)));
  const chosen = interpreter && path.isAbsolute(interpreter) ? [path.dirname(interpreter)] : [];
  // Conda on Windows keeps its interpreter above its scripts.
  const scripts = WINDOWS ? chosen.flatMap((folder) => [folder, path.join(folder, "Scripts")]) : chosen;
  return [
    ...scripts.map((folder) => executable(folder, "tpn")),
    ...environments.map((root) => inEnvironment(root, "tpn")),
  ];
}

function candidates(surroundings: Surroundings): Candidate[] {
  const from = (origin: Candidate["origin"], commands: string[]) =>
    commands.map((command) => ({ origin, command }));
  const installed = onPath("tpn", surroundings.searchPath);
  return [
    ...from("setting", fromSetting(surroundings)),
    ...from("workspace", fromWorkspace(surroundings)),
    ...from("PATH", installed.length ? installed : ["tpn"]),
    ...from("private environment", [inEnvironment(surroundings.privateEnvironment, "tpn")]),
  ];
}

async function objection(
  { origin, command }: Candidate,
  surroundings: Surroundings,
): Promise<string | undefined> {
  if (!path.isAbsolute(command) || !existsSync(command)) return "not found";
  if (isForbidden(command, surroundings) || (origin === "workspace" && !surroundings.trusted)) {
    return "not run, since the workspace is not trusted";
  }
  try {
    const answer = await run(command, ["lsp", "--probe"], PROBE_TIMEOUT_MS);
    return answer.includes("tpnlang language server") ? undefined : "it is some other program";
  } catch (error) {
    return (error as Error).message;
  }
}

/** The first candidate that really runs, and what was wrong with each before it. */
export async function findServer(surroundings: Surroundings): Promise<Search> {
  const failures: Failure[] = [];
  for (const candidate of candidates(surroundings)) {
    if (failures.some(({ command }) => command === candidate.command)) continue;
    const reason = await objection(candidate, surroundings);
    if (reason === undefined) return { found: candidate, failures };
    failures.push({ ...candidate, reason });
  }
  return { failures };
}

/** Notifications make links of Markdown, which a folder's name must not be able to do. */
export function describe({ origin, command, reason }: Failure): string {
  return `${command} (${origin}): ${reason}`.replaceAll("](", "] (");
}
