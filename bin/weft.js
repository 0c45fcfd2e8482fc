#!/usr/bin/env node
import { main } from "#command";

await main(process.argv.slice(2));
