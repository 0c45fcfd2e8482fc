// For `npm install -g` from a git URL, npm prepares its temporary clone with a second `npm install`, which inherits -g.
// That one sets the package's global folder aside and puts a link to the clone there, so the first would unpack the
// package into a clone that is about to be removed. This puts the folder back.
import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, renameSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = realpathSync(fileURLToPath(new URL("..", import.meta.url)));
/** @type {{name: string}} */
const { name } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
// npm sets the first of these only for the second `npm install`.
const { _PACOTE_NO_PREPARE_: isPreparing, npm_config_global_prefix: prefix } = process.env;

if (isPreparing && prefix) {
  const packages = join(prefix, "lib", "node_modules");
  const link = join(packages, name);
  if (existsSync(link) && lstatSync(link).isSymbolicLink() && realpathSync(link) === root) {
    const aside = readdirSync(packages).find((each) => each.startsWith(`.${name}-`));
    if (aside) {
      unlinkSync(link);
      renameSync(join(packages, aside), link);
    }
  }
}
