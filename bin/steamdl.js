#!/usr/bin/env node
// The bundle is the same code as dist/ in a few files, which Node loads sooner than a hundred.
import { main } from '../dist/bundle/main.js';

await main(process.argv.slice(2));
