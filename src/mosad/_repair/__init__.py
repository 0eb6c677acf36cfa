"""Changing designs, as little as will do, so that they meet the rules of `require=`."""
