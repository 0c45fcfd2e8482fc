import { InvalidArgumentError } from "commander";
import { expandPath } from "../io/paths.js";
import type { CouplingModel } from "../io/result/couplings.js";

const SIZE_POWERS = "kmgt";
const SECONDS_IN: Readonly<Record<string, number>> = { d: 86400, h: 3600, m: 60, s: 1 };
/** The forms of `sbatch --time`, each with the units of its fields. */
const SLURM_TIMES = new Map([
  ["0", "m"],
  ["0:0", "ms"],
  ["0:0:0", "hms"],
  ["0-0", "dh"],
  ["0-0:0", "dhm"],
  ["0-0:0:0", "dhms"],
]);

export function parseCount(text: string): number {
  if (!/^\s*\d{1,15}\s*$/.test(text) || Number(text) < 1)
    throw new InvalidArgumentError("Give a whole number above 0.");
  return Number(text);
}

export function parseIndex(text: string): number {
  if (!/^\s*\d{1,9}\s*$/.test(text)) throw new InvalidArgumentError("Give a whole number from 0.");
  return Number(text);
}

export function parseDevice(text: string): "auto" | "cpu" | number {
  if (text === "auto" || text === "cpu") return text;
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give auto, cpu, or a number from `weft doctor`.");
}

export function parseShare(text: string): number {
  if (!(Number(text) > 0 && Number(text) <= 1))
    throw new InvalidArgumentError("Give a number above 0 and up to 1, such as 0.1.");
  return Number(text);
}

export function parseConvention(text: string): CouplingModel["convention"] {
  const [, sign, factor] = /^([+-]?)(2?j)$/.exec(text.toLowerCase()) ?? [];
  if (factor === undefined) throw new InvalidArgumentError("Give the factor of S·S: -2J, -J, +J or +2J.");
  return `${sign || "+"}${factor}` as CouplingModel["convention"];
}

/** In bytes. Units are binary, as in Slurm. A bare number is refused, since programs disagree on its unit. */
export function parseSize(text: string): number {
  const [, amount, unit = ""] = /^\s*(\d+\.?\d*|\.\d+)\s*([kmgt])(?:i?b)?\s*$/i.exec(text) ?? [];
  const bytes = Math.floor(Number(amount) * 1024 ** (SIZE_POWERS.indexOf(unit.toLowerCase()) + 1));
  if (!(bytes > 0 && Number.isFinite(bytes)))
    throw new InvalidArgumentError("Give a size with a unit, such as 8G or 500M.");
  return bytes;
}

/** In seconds, from 4h, 1h30m, 90s, or any of Slurm's spellings, in which a bare number counts minutes. */
export function parseDuration(text: string): number {
  const plain = text.toLowerCase().replace(/\s|(?<=m)in/g, "");
  if (plain === "unlimited" || plain === "infinite") return Infinity;
  const slurmUnits = SLURM_TIMES.get(plain.replace(/\d+/g, "0"));
  const spelled = slurmUnits ? plain.split(/[-:]/).reduce((all, field, i) => all + field + slurmUnits[i], "") : plain;
  const parts = [...spelled.matchAll(/(\d+(?:\.\d+)?)([dhms])/g)];
  const seconds = parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * SECONDS_IN[unit], 0);
  if (seconds > 0 && parts.map(([part]) => part).join("") === spelled) return seconds;
  throw new InvalidArgumentError("Give a time above 0, such as 4h, 1h30m or 90s, or as Slurm does: 3:50:00 or 1-12.");
}

export function parsePath(text: string): string {
  if (text === "") throw new InvalidArgumentError("Give a path. Is a shell variable unset?");
  return expandPath(text);
}

/** Adds NAME=1,2,5-7 to the groups before it. */
export function parseGroup(text: string, earlier: Record<string, number[]> = {}): Record<string, number[]> {
  const [, name, ranges] = /^(.+)=\[?(\d{1,4}(?:-\d{1,4})?(?:, *\d{1,4}(?:-\d{1,4})?)*)\]?$/.exec(text) ?? [];
  if (name === undefined) throw new InvalidArgumentError("Give a name and its orbitals, such as Fe1=3,4,8-10.");
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError("Give each group once.");
  const orbitals = ranges.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    if (last < first) throw new InvalidArgumentError("Give a range from its lowest orbital to its highest.");
    return Array.from({ length: last - first + 1 }, (_, i) => first + i);
  });
  return { ...earlier, [name]: orbitals };
}
