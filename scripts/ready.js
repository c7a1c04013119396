require('./build.js');
