pub(crate) fn recover(_: &mut crate::decode::Job<'_>) {}
