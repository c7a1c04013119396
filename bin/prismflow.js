#!/usr/bin/env node
require('../dist/client/cli/main.js').main(process.argv);
