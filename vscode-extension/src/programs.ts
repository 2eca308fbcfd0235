// Looks for programs and runs them. Knows nothing of VS Code, so that it is tested alone.
import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";

export const WINDOWS = process.platform === "win32";

export function executable(folder: string, name: string): string {
  return path.join(folder, WINDOWS ? `${name}.exe` : name);
}

/** A Microsoft Store alias runs, though `stat` and `existsSync` fail on it. So only a plain no counts. */
export function mayExist(file: string): boolean {
  try {
    fs.lstatSync(file);
    return true;
  } catch (error) {
    return !["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "");
  }
}

/** The files of this name on PATH. Relative entries depend on the current folder, and are left out. */
export function onPath(name: string, searchPath: string): string[] {
  const entries = searchPath.split(path.delimiter).map((entry) => entry.replace(/^"(.*)"$/, "$1"));
  const folders = new Set(entries.filter((folder) => path.isAbsolute(folder)));
  return [...folders].map((folder) => executable(folder, name)).filter(mayExist);
}

export interface RunOptions {
  /** In milliseconds; 0 for none. */
  timeout: number;
  signal?: AbortSignal;
  /** What `signal` sends to the program. SIGINT lets it clean up. */
  stopWith?: NodeJS.Signals;
  onOutput?: (text: string) => void;
  /** Answers each line that the program prints with a line of its input. */
  reply?: (line: string) => Promise<string | undefined>;
}

/** Runs a program away from the workspace, and gives its output. A failure says why in one line. */
export function run(command: string, args: string[], options: RunOptions): Promise<string> {
  const { timeout, signal, onOutput, reply, stopWith = "SIGKILL" } = options;
  return new Promise((resolve, reject) => {
    const settings = { cwd: os.homedir(), timeout, windowsHide: true, maxBuffer: Infinity };
    const child = execFile(command, args, settings, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const said = stderr.trim().split("\n").at(-1) || error.message.trim();
      const stopped = signal?.aborted ? "cancelled" : `no answer in ${timeout / 1000} s`;
      reject(new Error(error.killed ? stopped : said, { cause: error }));
    });
    // Not `execFile`'s own signal, which reports back while the program may still be writing.
    signal?.addEventListener("abort", () => child.kill(stopWith));
    if (signal?.aborted) child.kill(stopWith);
    for (const stream of [child.stdout, child.stderr]) stream?.on("data", (text: string) => onOutput?.(text));
    if (!reply) return;
    // The program may have ended by the time that an answer is given.
    child.stdin?.on("error", () => undefined);
    createInterface(child.stdout!).on("line", (line) => {
      reply(line).then((answer) => answer && child.stdin?.write(`${answer}\n`), reject);
    });
  });
}
